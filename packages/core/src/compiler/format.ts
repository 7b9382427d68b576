import type { JsonObject } from '../json.ts';
import type { Evaluator } from '../result.ts';
import type { Compilation } from './compilation.ts';
import type { Field } from './field.ts';
import type { Part } from './part.ts';
import type { Steps } from './steps.ts';

/** One compiled flag. */
export interface Flag {
  readonly part: Part;
  readonly evaluate: Evaluator;
  /** Whether client keys see the flag. */
  readonly client: boolean;
  /** Whether its evaluations become events. */
  readonly track: boolean;
}

/** One kind of flag document. */
export interface Format {
  /** Groups of context keys that all name one attribute. */
  readonly synonyms?: readonly (readonly string[])[];
  detect(document: JsonObject): boolean;
  /**
   * Yields after each flag and segment. Throws `CompileError` if the document as a
   * whole is wrong.
   */
  compile(document: Field, compilation: Compilation): Steps<Flag[]>;
}
