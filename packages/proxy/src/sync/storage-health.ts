import type { Logger } from 'pino';
import { Health } from '../environments/health.ts';
import type { StoreName } from '../options/cache.ts';

/** How a place that all environments share is doing: the cache, or `data_dir`. */
export class StorageHealth {
  readonly health = new Health();
  readonly #name: string;
  readonly #log: Logger;
  /** A read that works says nothing of a write, or of another entry. */
  readonly #faults = new Map<symbol, string>();

  constructor(name: string, log: Logger) {
    this.#name = name;
    this.#log = log;
  }

  /** Notes a fault, which lasts until its `subject` is cleared. */
  fail(
    subject: symbol,
    message: string,
    level: 'warn' | 'error' = 'error',
  ): void {
    const isNew = ![...this.#faults.values()].includes(message);
    this.#faults.set(subject, message);
    this.health.fail(message);
    if (isNew) this.#log[level](message);
  }

  /** Ends the faults of `subjects`. The storage is healthy once it has none. */
  clear(outcome: string, ...subjects: symbol[]): void {
    for (const subject of subjects) this.#faults.delete(subject);
    if (this.#faults.size > 0) {
      this.health.error = [...this.#faults.values()].at(-1);
    } else if (this.health.succeed(outcome)) {
      this.#log.warn(`${this.#name} works again`);
    }
  }

  /** Ends the faults, if any, of work that is no longer needed. */
  forget(...subjects: symbol[]): void {
    if (!subjects.some((subject) => this.#faults.has(subject))) return;
    this.clear('the failed call is no longer needed', ...subjects);
  }
}

/** How the shared cache is doing, over the entries of all environments. */
export class CacheHealth extends StorageHealth {
  readonly store: StoreName;
  corruptEntries = 0;

  constructor(store: StoreName, log: Logger) {
    super('the cache', log);
    this.store = store;
  }
}
