import { Poller } from '@flagrelay/client';
import type { Logger } from 'pino';
import { formatFinding } from '../documents/input-error.ts';
import { messageOf } from '../errors.ts';
import type { Environment } from './environment.ts';
import type { Loaded, Snapshot } from './snapshot.ts';
import type { Source } from './source.ts';

const longestBackoffMs = 300_000;
const findingsLogged = 20;

/** Keeps one environment up to date from one source. */
export class Feed {
  readonly #source: Source;
  readonly #intervalMs: number;
  readonly #log: Logger;
  readonly #stopped = new AbortController();
  /** The latest from this source. The environment's may be from an earlier one. */
  #snapshot: Snapshot | undefined;
  #prepared: Loaded | undefined;

  constructor(source: Source, intervalMs: number, log: Logger) {
    this.#source = source;
    this.#intervalMs = intervalMs;
    this.#log = log;
  }

  /** Does what can show the options to be wrong, and changes nothing yet. */
  async prepare(): Promise<void> {
    if (!this.#source.local) return;
    this.#prepared = await this.#source.fetch(undefined, this.#stopped.signal);
  }

  start(environment: Environment): void {
    const { signal } = this.#stopped;
    const intervalMs = this.#intervalMs;
    const { local } = this.#source;
    if (this.#prepared) this.#accept(environment, this.#prepared);
    this.#prepared = undefined;
    const poller = new Poller({
      poll: () => this.#poll(environment),
      intervalMs,
      longestBackoffMs: local
        ? intervalMs
        : Math.max(intervalMs, Math.min(intervalMs * 8, longestBackoffMs)),
      spacingMs: local ? 0 : 250,
      signal,
    });
    environment.refresh = () => poller.refresh();
    this.#source.watch?.(() => {
      poller.wake();
    }, signal);
  }

  stop(): void {
    this.#stopped.abort();
  }

  async #poll(environment: Environment): Promise<void> {
    const { signal } = this.#stopped;
    try {
      const loaded = await this.#source.fetch(this.#snapshot, signal);
      signal.throwIfAborted();
      this.#accept(environment, loaded);
    } catch (error) {
      const cause = messageOf(error);
      if (!signal.aborted && environment.health.fail(cause)) {
        const effect = environment.current
          ? 'the last good flags keep serving'
          : 'there are no flags to serve yet';
        this.#log.error(`cannot load flags, so ${effect}: ${cause}`);
      }
      throw error;
    }
  }

  #accept(environment: Environment, loaded: Loaded | undefined): void {
    const outcome = loaded ? 'config fetched' : 'config not modified';
    if (environment.health.succeed(outcome)) {
      this.#log.warn('the source works again');
    }
    if (!loaded) return;
    const { snapshot, flags, findings } = loaded;
    this.#snapshot = snapshot;
    const before = environment.current;
    environment.publish(loaded);
    if (snapshot.text === before?.snapshot.text) return;
    if (before) environment.announce(before.flags, flags);
    this.#log.info(
      { format: snapshot.format, flags: flags.keys.length },
      'flags loaded',
    );
    for (const finding of findings.slice(0, findingsLogged)) {
      this.#log.warn(formatFinding(finding));
    }
    if (findings.length > findingsLogged) {
      const more = findings.length - findingsLogged;
      this.#log.warn(`${more} more problems; "flagrelay validate" lists all`);
    }
  }
}
