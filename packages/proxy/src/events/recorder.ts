import type { Context, Result } from '@flagrelay/core';
import type { Environment } from '../environments/environment.ts';
import { encodeOnce } from '../environments/view.ts';
import { messageOf } from '../errors.ts';
import { memoize } from '../memoize.ts';
import type { Counts } from './counts.ts';
import { createIds } from './ids.ts';
import type { Screen } from './screen.ts';
import type { Spool } from './spool/spool.ts';

// Each flush waits for the disk, which costs as much as hundreds of events do.
const flushAfterMs = 250;
const longestBuffer = 2_000_000;
// A line is many small strings until it is joined, and each costs GC time.
const linesJoined = 64;

/**
 * Turns the relay's own evaluations into events. It is on the evaluation path,
 * so it only adds a line to a buffer, and no caller waits for the disk.
 */
export class Recorder {
  readonly #spool: Spool;
  readonly #screen: Screen;
  readonly #counts: Counts;
  readonly #nextId = createIds();
  readonly #encoderOf = memoize(({ id }: Environment) =>
    encodeOnce((key, result) => outcomeOf(id, key, result)),
  );
  readonly #mostBuffered: number;
  #lines: string[] = [];
  #texts: string[] = [];
  #length = 0;
  #count = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(spool: Spool, screen: Screen, counts: Counts) {
    this.#spool = spool;
    this.#screen = screen;
    this.#counts = counts;
    this.#mostBuffered = Math.min(longestBuffer, spool.limit.bytes / 8);
  }

  readonly record = (
    environment: Environment,
    key: string,
    context: Context,
    result: Result,
  ): void => {
    const screen = this.#screen;
    this.#counts.receive(environment.id, 1);
    if (screen.untrackedIn(environment.current?.flags)?.has(key)) {
      this.#counts.skipped.untracked++;
      return;
    }
    if (screen.isBot(context)) {
      this.#counts.skipped.bot++;
      return;
    }
    const { targetingKey: user, anonymous } = context;
    const userKey = typeof user === 'string' && !screen.hidesUser ? user : '';
    const contextKind = anonymous === true ? 'anonymousUser' : 'user';
    const outcome = this.#encoderOf(environment)(key, result);
    const now = Math.floor(Date.now() / 1000);
    const line = `${outcome},"contextKind":"${contextKind}","userKey":${JSON.stringify(userKey)},"creationDate":${now},"id":"${this.#nextId()}"}\n`;
    if (this.#lines.push(line) === linesJoined) this.#join();
    this.#count++;
    this.#length += line.length;
    if (this.#length >= this.#mostBuffered) void this.flush();
    else this.#timer ??= setTimeout(() => void this.flush(), flushAfterMs);
  };

  /** Resolves once all that was recorded is stored, or counted as dropped. */
  flush(): Promise<void> {
    const count = this.#count;
    this.#join();
    const storing = this.#spool.append(this.#texts, count);
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#texts = [];
    this.#length = 0;
    this.#count = 0;
    return storing.catch((error: unknown) => {
      const cause = this.#spool.health.error ?? messageOf(error);
      if (count > 0) this.#counts.drop('full', count, cause);
    });
  }

  #join(): void {
    this.#texts.push(this.#lines.join(''));
    this.#lines = [];
  }
}

/** The start of an event's line: all that is the same for every user. */
function outcomeOf(
  environment: string,
  key: string,
  { value, variant }: Result,
): string {
  const isDefault = value === undefined;
  return JSON.stringify({
    kind: 'feature',
    key,
    variation: isDefault ? 'SdkDefault' : (variant ?? ''),
    value: value ?? null,
    default: isDefault,
    source: 'SERVER',
    environment,
  }).slice(0, -1);
}
