import { Hasher } from '../hashes/hasher.ts';
import {
  errorResult,
  EvaluationFailure,
  type Context,
  type Evaluator,
} from '../result.ts';
import type { Field } from './field.ts';
import { Part } from './part.ts';
import type { Problem } from './problem.ts';
import { Timeline } from './timeline.ts';

/** What the compilers and evaluators of one document share. */
export class Compilation {
  readonly problems: Problem[] = [];
  readonly parts: Part[] = [];
  readonly timeline = new Timeline();
  readonly hasher = new Hasher();
  /** Counts calls of `evaluate`, so that `once` can tell them apart. */
  run = 0;

  /** Declares a flag, a segment or another thing that flags can use. */
  part(kind: string, field: Field, key: string = field.key): Part {
    const part = new Part(kind, key, field, this.problems);
    this.parts.push(part);
    return part;
  }

  /**
   * Wraps the evaluator of a part that others use. It runs at most once for
   * each evaluation, since parts that share parts could otherwise take
   * exponential time, and it fails with `PARSE_ERROR` if it reaches itself.
   */
  once<Outcome>(part: Part, evaluate: Evaluator<Outcome>): Evaluator<Outcome> {
    let lastRun = -1;
    let lastContext: Context | undefined;
    let outcome: Outcome | typeof unfinished = unfinished;
    return (context, now) => {
      if (lastRun !== this.run || lastContext !== context) {
        lastRun = this.run;
        lastContext = context;
        outcome = unfinished;
        outcome = evaluate(context, now);
      }
      if (outcome !== unfinished) return outcome;
      const message = `${part.name} depends on itself.`;
      throw new EvaluationFailure(errorResult('PARSE_ERROR', message));
    };
  }
}

const unfinished = Symbol('unfinished');
