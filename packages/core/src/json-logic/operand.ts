import { isObject } from '../json.ts';
import type { Context, Evaluator } from '../result.ts';
import type { Expression } from './expression.ts';
import { asJson } from './values.ts';

/**
 * An expression as an operator reads it. Most operands are plain variables, and
 * an engine can fold this class's method into the operator, but not a closure.
 */
export class Operand {
  readonly #key: string | undefined;
  readonly #innerKey: string | undefined;
  readonly #evaluate: Evaluator<unknown>;

  constructor({ evaluate, keys = [] }: Expression) {
    [this.#key, this.#innerKey] = keys;
    this.#evaluate = evaluate;
  }

  read(context: Context, now: number): unknown {
    if (this.#key === undefined) return this.#evaluate(context, now);
    let value = context[this.#key];
    if (this.#innerKey !== undefined) {
      if (!isObject(value)) return this.#evaluate(context, now);
      value = value[this.#innerKey];
    }
    return typeof value === 'string' ? value : asJson(value);
  }
}
