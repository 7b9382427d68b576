// A larger batch would hide a long queue from the load shedder.
const maxBatchSize = 32;

/**
 * Lets the requests that arrive in one turn of the event loop go on together, so
 * that their responses are written back to back. Under load, this doubles the rate
 * of single evaluations in the `ofrep` benchmark. A lone request waits for nothing.
 */
export class RequestBatcher {
  readonly #waiting: (() => void)[] = [];

  /** Calls `proceed` at the end of this turn, or sooner if the batch is full. */
  add(proceed: () => void): void {
    const count = this.#waiting.push(proceed);
    if (count === 1) setImmediate(this.#flush);
    else if (count === maxBatchSize) this.#flush();
  }

  readonly #flush = (): void => {
    for (const proceed of this.#waiting.splice(0)) proceed();
  };
}
