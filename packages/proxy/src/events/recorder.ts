import { randomUUID } from 'node:crypto';
import type { Context, Result } from '@flagrelay/core';
import type { Environment } from '../environments/environment.ts';
import { getErrorMessage } from '../errors.ts';
import type { EventCounts } from './counts.ts';
import type { EventFilter } from './filter.ts';
import { LineBuffer } from './line-buffer.ts';
import type { Spool } from './spool/spool.ts';

// Each flush waits for the disk, which costs as much as hundreds of events do.
const flushAfterMs = 250;
const maxBuffer = 2_000_000;

/**
 * Turns the relay's own evaluations into events. It is on the evaluation path,
 * so it only adds a line to a buffer, and no caller waits for the disk.
 */
export class Recorder {
  readonly #getSpool: () => Spool | undefined;
  readonly #filter: EventFilter;
  readonly #counts: EventCounts;
  #lines = new LineBuffer();
  readonly #maxLength: number;
  #timer: NodeJS.Timeout | undefined;

  /** `getSpool` throws while the spool cannot be opened. */
  constructor(
    getSpool: () => Spool | undefined,
    spoolBytes: number,
    filter: EventFilter,
    counts: EventCounts,
  ) {
    this.#getSpool = getSpool;
    this.#filter = filter;
    this.#counts = counts;
    this.#maxLength = Math.min(maxBuffer, spoolBytes / 8);
  }

  readonly record = (
    environment: Environment,
    key: string,
    context: Context,
    { value, variant }: Result,
  ): void => {
    const filter = this.#filter;
    this.#counts.receive(environment.id, 1);
    if (filter.findUntracked(environment.current?.flags)?.has(key)) {
      this.#counts.skipped.untracked++;
      return;
    }
    if (filter.isBot(context)) {
      this.#counts.skipped.bot++;
      return;
    }
    const { targetingKey: user, anonymous } = context;
    const event = {
      kind: 'feature',
      key,
      variation: value === undefined ? 'SdkDefault' : (variant ?? ''),
      value: value ?? null,
      default: value === undefined,
      source: 'SERVER',
      environment: environment.id,
      contextKind: anonymous === true ? 'anonymousUser' : 'user',
      userKey: typeof user === 'string' && !filter.hidesUser ? user : '',
      creationDate: Math.floor(Date.now() / 1000),
      id: randomUUID(),
    };
    this.#lines.add(JSON.stringify(event));
    if (this.#lines.length >= this.#maxLength) void this.flush();
    else this.#timer ??= setTimeout(() => void this.flush(), flushAfterMs);
  };

  /** Resolves once all that was recorded is stored, or counted as dropped. */
  async flush(): Promise<void> {
    const lines = this.#lines.toLines();
    this.#lines = new LineBuffer();
    clearTimeout(this.#timer);
    this.#timer = undefined;
    if (lines.count === 0) return;
    try {
      await this.#getSpool()?.append(lines);
    } catch (error) {
      const cause = error instanceof Error && error.cause;
      this.#counts.drop('full', lines.count, getErrorMessage(cause || error));
    }
  }
}
