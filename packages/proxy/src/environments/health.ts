export type HealthStatus = 'initializing' | 'healthy' | 'degraded' | 'down';

const maxRecords = 5;

/** How the latest attempts to reach a source or a store went. */
export class Health {
  /** The latest outcomes, oldest first, worded as ConfigCat Proxy does. */
  readonly records: string[] = [];
  /** The cause, while the latest attempt is a failure. */
  error: string | undefined;
  /** When an attempt last succeeded, in milliseconds since 1970. */
  succeededAt: number | undefined;
  failures = 0;

  get status(): HealthStatus {
    if (this.succeededAt === undefined) {
      return this.error === undefined ? 'initializing' : 'down';
    }
    return this.error === undefined ? 'healthy' : 'degraded';
  }

  /** Returns whether this ends a run of failures. */
  succeed(message: string): boolean {
    const recovered = this.error !== undefined;
    this.error = undefined;
    this.succeededAt = Date.now();
    this.#record(`[ok] ${message}`);
    return recovered;
  }

  /** Returns whether the cause is new, and so worth a line in the log. */
  fail(message: string): boolean {
    const isNew = this.error !== message;
    this.error = message;
    this.failures++;
    this.#record(`[error] ${message}`);
    return isNew;
  }

  #record(text: string): void {
    this.records.push(`${new Date().toUTCString()}: ${text}`);
    if (this.records.length > maxRecords) this.records.shift();
  }
}
