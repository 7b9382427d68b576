import type { Evaluator } from '../result.ts';

/** One place where a rule reads the context. */
export interface Read {
  /** The keys that lead to the value; none if it could be any value. */
  readonly keys: readonly string[];
  /** Set when the value is used for nothing but a comparison with constants. */
  comparison?: {
    readonly constants: readonly unknown[];
    readonly holdsFor: (value: unknown) => boolean;
  };
}

/** A compiled piece of a rule. Its value is JSON, with `null` for nothing. */
export interface Expression {
  readonly evaluate: Evaluator<unknown>;
  /** Set when the value is known at compile time. */
  readonly constant?: { readonly value: unknown };
  /** Set when the piece is written as a list. */
  readonly items?: readonly Expression[];
  /** Set when the piece is a variable of the context. */
  readonly read?: Read;
}

/**
 * Does at compile time the work that depends only on constant operands, such as
 * parsing a version. It returns `undefined` if there is none to do.
 */
export type Precompiler = (
  operands: readonly Expression[],
) => Evaluator<unknown> | undefined;

export function constant(value: unknown): Expression {
  return { evaluate: () => value, constant: { value } };
}

export function list(items: readonly Expression[]): Expression {
  if (items.every((item) => item.constant)) {
    return { ...constant(items.map((item) => item.constant?.value)), items };
  }
  const evaluators = items.map((item) => item.evaluate);
  return {
    items,
    evaluate: (context, now) => evaluators.map((item) => item(context, now)),
  };
}
