import type { Field } from '../compiler/field.ts';
import { CompileError, quote } from '../compiler/problem.ts';
import { didYouMean } from '../compiler/suggestion.ts';
import { frozenCopy, isList, isObject } from '../json.ts';
import type { Evaluator } from '../result.ts';
import {
  constant,
  list,
  type Expression,
  type Precompiler,
  type Read,
} from './expression.ts';
import { LogicError } from './values.ts';

/** Compiles an operation from its argument, which is usually a list. */
export type Operator = (argument: Field, scope: LogicScope) => Expression;

/** What a format adds to JSONLogic. */
export interface Dialect {
  /** Follows version 3.9 of the Go library, rather than 3.10. */
  readonly legacy?: boolean;
  /** Operators beyond the standard ones. */
  readonly operators?: Readonly<Record<string, Operator>>;
  /**
   * Supplies a top-level variable in place of the context's own, so that no
   * context is ever copied. `''` names the whole context. Names that a rule
   * computes are asked for while it is evaluated.
   */
  readonly variable?: (name: string) => Evaluator<unknown> | undefined;
  /** Supplies a variable whose value is known at compile time. */
  readonly constant?: (name: string | undefined) => unknown;
  /**
   * Receives a rule's errors. The rule then fails only where it reaches one.
   * Without it, the first error is thrown.
   */
  readonly onError?: (error: CompileError) => void;
}

/** Holds the item that a loop is at. */
export interface LoopCursor {
  item: unknown;
}

/** Where variables are looked up: a loop's item, or else the context. */
export type Frame = LoopCursor | undefined;

/** A place in a rule: which operators exist there, and what `var` sees. */
export class LogicScope {
  readonly dialect: Dialect;
  readonly reads: Read[];
  readonly frame: Frame;
  /** Frames whose variables win over those of `frame`, the strongest first. */
  readonly outer: readonly Frame[];
  readonly #standard: Readonly<Record<string, Operator>>;

  constructor(
    standard: Readonly<Record<string, Operator>>,
    dialect: Dialect,
    reads: Read[] = [],
    frame?: Frame,
    outer: readonly Frame[] = [],
  ) {
    this.#standard = standard;
    this.dialect = dialect;
    this.reads = reads;
    this.frame = frame;
    this.outer = outer;
  }

  /** The scope of a loop's body. `seesOutside` keeps this one's variables. */
  within(cursor: LoopCursor, seesOutside: boolean): LogicScope {
    const outer = seesOutside ? [...this.outer, this.frame] : this.outer;
    return new LogicScope(
      this.#standard,
      this.dialect,
      this.reads,
      cursor,
      outer,
    );
  }

  compile(field: Field): Expression {
    const { value = null } = field;
    if (isList(value)) {
      return list(field.items().map((item) => this.compile(item)));
    }
    const [argument, ...others] = isObject(value) ? field.members() : [];
    // Only a map with exactly one key is an operation.
    if (!argument || others.length > 0) return constant(frozenCopy(value));
    try {
      return this.#operator(argument)(argument, this);
    } catch (error) {
      if (!(error instanceof CompileError) || !this.dialect.onError)
        throw error;
      this.dialect.onError(error);
      return failing(`it ${error.message.replace(/\.$/, '')}`);
    }
  }

  #operator(field: Field): Operator {
    // A field's path is costly where it is deep, so only an error reads it.
    const { key } = field;
    const tables = [this.dialect.operators ?? {}, this.#standard];
    const operator = tables.find((table) => Object.hasOwn(table, key))?.[key];
    if (operator) return operator;
    const hint = didYouMean(key, tables.flatMap(Object.keys));
    const message = `uses the unknown operator ${quote(key)}.${hint}`;
    throw new CompileError(message, field.path, true);
  }
}

export function failing(message: string): Expression {
  const error = new LogicError(message);
  return {
    evaluate: () => {
      throw error;
    },
  };
}

/** An operator whose value depends on its evaluated argument alone. */
export function eager(
  apply: (argument: unknown) => unknown,
  precompile?: Precompiler,
): Operator {
  return (field, scope) => {
    const { evaluate, constant: known, items } = scope.compile(field);
    try {
      if (known) return constant(apply(known.value));
    } catch (error) {
      // It fails again for the contexts that reach it, and only for those.
      if (!(error instanceof LogicError)) throw error;
    }
    return {
      evaluate:
        (items && precompile?.(items)) ??
        ((context, now) => apply(evaluate(context, now))),
    };
  };
}
