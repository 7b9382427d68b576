import { backoffMs } from '@flagrelay/client';
import { DocumentTooLargeError } from '../documents/heap-limit.ts';
import { InputError } from '../documents/input-error.ts';

const firstBackoffMs = 1000;
const maxBackoffMs = 60_000;

/**
 * Saves a source from parsing the same broken document at every poll. Only a
 * mistake in the document is kept for good, since any other error may pass.
 */
export class FailureCache {
  #last:
    | { version: string; error: InputError; count: number; expiresAt: number }
    | undefined;

  /** Throws the error of this version, if it still holds. */
  check(version: string): void {
    const last = this.#last;
    if (last?.version === version && performance.now() < last.expiresAt) {
      throw last.error;
    }
  }

  /** Returns `error`, for the caller to throw. */
  record(version: string, error: unknown): unknown {
    if (!(error instanceof InputError)) return error;
    const count = this.#last?.version === version ? this.#last.count + 1 : 1;
    // Memory may come free, but each attempt costs a parse.
    const keepMs =
      error instanceof DocumentTooLargeError
        ? backoffMs(count, firstBackoffMs, maxBackoffMs)
        : Infinity;
    this.#last = {
      version,
      error,
      count,
      expiresAt: performance.now() + keepMs,
    };
    return error;
  }
}
