import type { Logger } from 'pino';
import { Health } from '../environments/health.ts';
import type { StoreName } from '../options/cache.ts';

/** How the shared cache is doing, over the entries of all environments. */
export class CacheHealth {
  readonly store: StoreName;
  readonly health = new Health();
  corruptEntries = 0;
  readonly #log: Logger;
  /** A read that works says nothing of a write, or of another entry. */
  readonly #faults = new Map<symbol, string>();

  constructor(store: StoreName, log: Logger) {
    this.store = store;
    this.#log = log;
  }

  /** Notes a fault, which lasts until its `subject` is cleared. */
  fail(subject: symbol, message: string): void {
    const isNew = ![...this.#faults.values()].includes(message);
    this.#faults.set(subject, message);
    this.health.fail(message);
    if (isNew) this.#log.error(message);
  }

  /** Ends the faults of `subjects`. The cache is healthy once it has none. */
  clear(outcome: string, ...subjects: symbol[]): void {
    for (const subject of subjects) this.#faults.delete(subject);
    if (this.#faults.size > 0) {
      this.health.error = [...this.#faults.values()].at(-1);
    } else if (this.health.succeed(outcome)) {
      this.#log.warn('the cache works again');
    }
  }

  /** Ends the faults, if any, of work that is no longer needed. */
  forget(...subjects: symbol[]): void {
    if (!subjects.some((subject) => this.#faults.has(subject))) return;
    this.clear('the failed call is no longer needed', ...subjects);
  }
}
