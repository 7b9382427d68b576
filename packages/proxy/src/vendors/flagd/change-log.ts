import type {
  Environment,
  ActiveSnapshot,
} from '../../environments/environment.ts';
import type { Audience } from '../../environments/view.ts';
import { encodeEvent } from './messages.ts';

interface Change {
  readonly type: 'write' | 'update' | 'delete';
  readonly version: number;
}

/** How many removed flags are remembered for readers that have fallen behind. */
const maxRemovals = 10_000;

/**
 * When each flag that one audience sees last changed. A reader holds only a
 * version, so one that skips events still hears of every key in them.
 */
export class ChangeLog {
  /** Rises with each change to a visible flag. */
  version = 0;
  readonly #environment: Environment;
  readonly #audience: Audience;
  /** By flag key, the oldest first. */
  readonly #changes = new Map<string, Change>();
  #forgotten = 0;
  #active: ActiveSnapshot | undefined;
  #revision: string;
  /** When the clock next changes the results of `#active`. */
  #dueAt: number | undefined;
  #latestEvent: { since: number; bytes: Buffer } | undefined;

  constructor(environment: Environment, audience: Audience) {
    this.#environment = environment;
    this.#audience = audience;
    this.#active = environment.current;
    this.#revision = environment.revision;
    this.#dueAt = environment.current?.flags.nextChangeAt();
  }

  /** Notes what has happened to the environment since the last call. */
  catchUp(): void {
    const { current: after, revision } = this.#environment;
    if (!after || revision === this.#revision) return;
    const before = this.#active;
    const now = Date.now();
    // A flag set does not say which flags read the clock or a default attribute.
    const anyMayDiffer =
      !before ||
      before.id === after.id ||
      (this.#dueAt ?? Infinity) <= now ||
      JSON.stringify(before.defaultContext) !==
        JSON.stringify(after.defaultContext);
    const keys = anyMayDiffer
      ? new Set([...after.flags.keys, ...(before?.flags.keys ?? [])])
      : after.flags.changedSince(before.flags);
    this.#active = after;
    this.#revision = revision;
    this.#dueAt = after.flags.nextChangeAt(now);

    const version = this.version + 1;
    for (const key of keys) {
      const was = before?.views[this.#audience].has(key);
      const is = after.views[this.#audience].has(key);
      if (!was && !is) continue;
      const type = !is ? 'delete' : was ? 'update' : 'write';
      this.#changes.delete(key);
      this.#changes.set(key, { type, version });
      this.version = version;
    }
    this.#latestEvent = undefined;
    this.#forgetOldest(after.flags.keys.length + maxRemovals);
  }

  /** The event for all changes after a version, unless some are forgotten. */
  eventSince(since: number): Buffer | undefined {
    if (since < this.#forgotten) return undefined;
    if (this.#latestEvent?.since !== since) {
      const flags = Object.fromEntries(
        [...this.#changes]
          .filter(([, { version }]) => version > since)
          .map(([key, { type }]) => [key, { type }]),
      );
      const bytes = encodeEvent('configuration_change', { flags });
      this.#latestEvent = { since, bytes };
    }
    return this.#latestEvent.bytes;
  }

  #forgetOldest(maxSize: number): void {
    for (const [key, { version }] of this.#changes) {
      if (this.#changes.size <= maxSize || version === this.version) return;
      this.#changes.delete(key);
      this.#forgotten = version;
    }
  }
}
