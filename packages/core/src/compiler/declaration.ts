import {
  createErrorResult,
  EvaluationError,
  type Evaluator,
} from '../result.ts';
import type { EvaluationCache } from './evaluation-cache.ts';
import type { Field } from './field.ts';
import type { Part } from './part.ts';

/** The flags or the segments of a document, by key. */
export type Declarations<Value> = ReadonlyMap<string, Declaration<Value>>;

/**
 * A flag or segment that others can refer to before it is compiled. A format
 * declares all of them first, so that their order does not matter.
 */
export class Declaration<Value> {
  readonly part: Part;
  readonly field: Field;
  readonly #cache: EvaluationCache;
  #evaluate: Evaluator<Value> | undefined;
  #memoized: Evaluator<Value> | undefined;
  /** The call in which this is being evaluated, for detecting cycles. */
  #activeCall: number | undefined;

  constructor(part: Part, field: Field, cache: EvaluationCache) {
    this.part = part;
    this.field = field;
    this.#cache = cache;
  }

  get isDefined(): boolean {
    return this.#evaluate !== undefined;
  }

  /** Compiles it. After an error, the evaluator fails with `PARSE_ERROR`. */
  define(compile: () => Evaluator<Value>): Evaluator<Value> {
    this.#evaluate = this.part.compileOrDeferError(compile);
    return this.#evaluate;
  }

  /**
   * Records that `user` refers to this at `reference`, and returns an evaluator.
   * That is memoized, since parts that share parts could otherwise take
   * exponential time, and it fails with `PARSE_ERROR` if it reaches itself.
   */
  use(user: Part, reference: Field): Evaluator<Value> {
    user.uses.set(this.part, reference);
    return (this.#memoized ??= this.#cache.memoize((context, now) => {
      const outerCall = this.#activeCall;
      if (outerCall === this.#cache.currentCall) {
        this.#fail('depends on itself.');
      }
      const evaluate = this.#evaluate ?? this.#fail('did not compile.');
      this.#activeCall = this.#cache.currentCall;
      try {
        return evaluate(context, now);
      } finally {
        this.#activeCall = outerCall;
      }
    }));
  }

  #fail(cause: string): never {
    const message = `${this.part.name} ${cause}`;
    throw new EvaluationError(createErrorResult('PARSE_ERROR', message));
  }
}
