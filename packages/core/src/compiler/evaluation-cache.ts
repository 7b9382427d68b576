import type { Evaluator } from '../result.ts';

/**
 * Keeps the values of shared evaluators for one call of `evaluate` or
 * `evaluateAll`, which has one context and one time. Values are tied to the call
 * and not to the context object, because callers may change and reuse that.
 */
export class EvaluationCache {
  #callCount = 0;
  #currentCall = 0;

  /** A number that identifies the call in progress. */
  get currentCall(): number {
    return this.#currentCall;
  }

  /** Runs one call. Calls nest if a getter of the context evaluates a flag. */
  run<Value>(call: () => Value): Value {
    const outerCall = this.#currentCall;
    this.#currentCall = ++this.#callCount;
    try {
      return call();
    } finally {
      this.#currentCall = outerCall;
    }
  }

  /**
   * Wraps an evaluator so that it runs once for each call, unless it throws. If
   * its value depends on more than the context and the time, `getKey` must
   * return that other input.
   */
  memoize<Value>(
    evaluate: Evaluator<Value>,
    getKey?: () => string,
  ): Evaluator<Value> {
    let cachedCall: number | undefined;
    let cachedKey: string | undefined;
    let cachedValue: Value;
    return (context, now) => {
      const key = getKey?.();
      if (cachedCall !== this.#currentCall || cachedKey !== key) {
        cachedValue = evaluate(context, now);
        cachedCall = this.#currentCall;
        cachedKey = key;
      }
      return cachedValue;
    };
  }
}
