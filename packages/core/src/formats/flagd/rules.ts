import type { Compilation } from '../../compiler/compilation.ts';
import type { Field } from '../../compiler/field.ts';
import type { Part } from '../../compiler/part.ts';
import { CompileError, quote } from '../../compiler/problem.ts';
import type { Steps } from '../../compiler/steps.ts';
import { didYouMean } from '../../compiler/suggestion.ts';
import {
  compileLogic,
  isTruthy,
  type Dialect,
  type Logic,
} from '../../json-logic/compile.ts';
import { type Expression, type Read } from '../../json-logic/expression.ts';
import { failing, type LogicScope } from '../../json-logic/scope.ts';
import type { Evaluator, Predicate } from '../../result.ts';
import { flagKeyRead, fractionalOperator } from './fractional.ts';
import { textOperators, versionOperator, type Warn } from './operators.ts';

/** An entry of `$evaluators`. */
interface SharedRule {
  readonly part: Part;
  readonly field: Field;
  compiled?: Expression;
  /** Set if its value may differ from flag to flag. */
  readsFlagKey?: boolean;
  /** Set while it is being compiled, to catch cycles. */
  open?: boolean;
}

/** Each `$ref` inside a loop is compiled anew, and nested ones multiply. */
const maxExpansions = 10_000;

/** Compiles the JSONLogic of one document, with flagd's additions. */
export class Rules {
  /** The flag that is being evaluated. Shared rules are compiled only once. */
  flagKey = '';
  readonly #compilation: Compilation;
  readonly #shared = new Map<string, SharedRule>();
  readonly #clockReads = new Map<Part, Read[]>();
  #expansions = 0;
  #referenceCount = 0;

  constructor(compilation: Compilation) {
    this.#compilation = compilation;
  }

  /** Compiles `$evaluators`, which must come before any flag. */
  *compileEvaluators(evaluators: Field): Steps<void> {
    for (const field of evaluators.members()) {
      const part = this.#compilation.part('evaluator', field);
      this.#shared.set(field.key, { part, field });
      yield;
    }
    for (const rule of this.#shared.values()) {
      this.#compileShared(rule);
      yield;
    }
  }

  /** Compiles a rule of `part`, which fails only where it reaches an error. */
  compile(field: Field, part: Part): Logic {
    const logic = compileLogic(field, this.#dialect(part));
    for (const read of logic.findReads('$flagd.timestamp')) {
      const reads = this.#clockReads.get(part) ?? [];
      this.#clockReads.set(part, reads);
      reads.push(read);
    }
    return logic;
  }

  /** Compiles the condition of a branch. */
  compileCondition(field: Field, part: Part): Predicate {
    return this.#compilation.shareCondition(field, (keepPrivate) => {
      const referenceCount = this.#referenceCount;
      const logic = this.compile(field, part);
      // Each flag must record the evaluators that it uses and its clock reads.
      const hasReferences = this.#referenceCount > referenceCount;
      if (hasReferences || logic.findReads('$flagd').length > 0) keepPrivate();
      return (context, now) => isTruthy(logic.evaluate(context, now));
    });
  }

  /** Lists where a flag, and the evaluators that it uses, read the clock. */
  clockReads(flag: Part): Read[] {
    const parts = new Set([flag]);
    for (const part of parts) {
      for (const used of part.uses.keys()) parts.add(used);
    }
    return [...parts].flatMap((part) => this.#clockReads.get(part) ?? []);
  }

  #dialect(part: Part): Dialect {
    const warn: Warn = (field, message) => {
      part.report(new CompileError(message, field.path), 'warning');
    };
    const { hasher } = this.#compilation;
    // An evaluator is compiled once for all flags, so it cannot know the key.
    const flagKey = part.kind === 'flag' ? part.key : undefined;
    const hashUser =
      flagKey === undefined
        ? (id: string) => hasher.start().text(this.flagKey).text(id).murmur3()
        : hasher.murmur3After(flagKey);
    return {
      legacy: true,
      operators: {
        ...textOperators,
        sem_ver: versionOperator(warn),
        fractional: fractionalOperator(hasher, hashUser, warn),
        $ref: (field, scope) => this.#refer(field, scope, part),
      },
      variable: (name) => {
        if (name === '$flagd') return this.#properties;
        if (name !== '') return undefined;
        return (context, now) => ({
          ...context,
          $flagd: this.#properties(context, now),
        });
      },
      constant: (name) => (name === '$flagd.flagKey' ? flagKey : undefined),
      onError: (error) => part.report(error),
    };
  }

  readonly #properties: Evaluator<unknown> = (_context, now) => ({
    flagKey: this.flagKey,
    timestamp: Math.floor(now / 1000),
  });

  #refer(field: Field, scope: LogicScope, user: Part): Expression {
    const name = field.text();
    const rule =
      this.#shared.get(name) ??
      field.fail(
        `refers to ${quote(name)}, which is not in "$evaluators".${didYouMean(name, this.#shared.keys())}`,
      );
    user.uses.set(rule.part, field);
    this.#referenceCount++;
    if (rule.open) {
      field.fail(`refers to ${quote(name)}, which leads back here.`);
    }
    const compiled = this.#compileShared(rule);
    if (rule.readsFlagKey) scope.reads.push(flagKeyRead);
    if (!scope.frame || compiled.constant) return compiled;
    if (++this.#expansions > maxExpansions) {
      field.fail(`makes over ${maxExpansions} uses of "$ref" inside loops.`);
    }
    return whileOpen(rule, () => scope.compile(rule.field));
  }

  #compileShared(rule: SharedRule): Expression {
    if (rule.compiled) return rule.compiled;
    const { part, field } = rule;
    const logic = part.attempt(() => {
      const logic = whileOpen(rule, () => this.compile(field, part));
      rule.readsFlagKey = logic.findReads('$flagd.flagKey').length > 0;
      return logic;
    });
    const getKey = rule.readsFlagKey ? () => this.flagKey : undefined;
    const share = ({ evaluate, constant, items }: Expression): Expression =>
      constant
        ? { evaluate, constant, items }
        : {
            evaluate: this.#compilation.cache.memoize(evaluate, getKey),
            items: items?.map((item) => (item.items ? item : share(item))),
          };
    rule.compiled = share(
      logic ?? failing(`it uses ${part.name}, which did not compile`),
    );
    return rule.compiled;
  }
}

function whileOpen<Value>(rule: SharedRule, compile: () => Value): Value {
  rule.open = true;
  try {
    return compile();
  } finally {
    rule.open = false;
  }
}
