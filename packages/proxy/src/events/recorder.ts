import type { Context, Result } from '@flagrelay/core';
import type { Environment } from '../environments/environment.ts';
import { encodeOnce } from '../environments/view.ts';
import { messageOf } from '../errors.ts';
import { memoize } from '../memoize.ts';
import type { EventCounts } from './counts.ts';
import { Ids } from './ids.ts';
import { LineWriter, viewOf } from './line-writer.ts';
import type { EventFilter } from './filter.ts';
import type { Spool } from './spool/spool.ts';

// Each flush waits for the disk, which costs as much as hundreds of events do.
const flushAfterMs = 250;
const maxBuffer = 2_000_000;

const beforeUser = viewOf(',"contextKind":"user","userKey":');
const beforeAnonymous = viewOf(',"contextKind":"anonymousUser","userKey":');
const ending = viewOf('}\n');

/**
 * Turns the relay's own evaluations into events. It is on the evaluation path,
 * so it only adds a line to a buffer, and no caller waits for the disk.
 */
export class Recorder {
  readonly #spool: Spool;
  readonly #filter: EventFilter;
  readonly #counts: EventCounts;
  readonly #ids = new Ids();
  readonly #encoderOf = memoize(({ id }: Environment) =>
    encodeOnce((key, result) => viewOf(encodeOutcome(id, key, result))),
  );
  readonly #maxBuffered: number;
  #writer: LineWriter | undefined;
  #second = 0;
  #date = viewOf('');
  #count = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(spool: Spool, filter: EventFilter, counts: EventCounts) {
    this.#spool = spool;
    this.#filter = filter;
    this.#counts = counts;
    this.#maxBuffered = Math.min(maxBuffer, spool.limit.bytes / 8);
  }

  readonly record = (
    environment: Environment,
    key: string,
    context: Context,
    result: Result,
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
    const writer = (this.#writer ??= new LineWriter(
      this.#spool.pool,
      maxBuffer + 4096,
    ));
    writer.bytes(this.#encoderOf(environment)(key, result));
    writer.bytes(anonymous === true ? beforeAnonymous : beforeUser);
    writer.quoted(typeof user === 'string' && !filter.hidesUser ? user : '');
    writer.bytes(this.#dateField());
    this.#ids.write(writer);
    writer.bytes(ending);
    this.#count++;
    if (writer.length >= this.#maxBuffered) void this.flush();
    else this.#timer ??= setTimeout(() => void this.flush(), flushAfterMs);
  };

  /** Resolves once all that was recorded is stored, or counted as dropped. */
  flush(): Promise<void> {
    const count = this.#count;
    const writer = this.#writer ?? new LineWriter(this.#spool.pool, 0);
    const storing = this.#spool.append(writer.finish(count));
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#writer = undefined;
    this.#count = 0;
    return storing.catch((error: unknown) => {
      const cause = this.#spool.health.error ?? messageOf(error);
      if (count > 0) this.#counts.drop('full', count, cause);
    });
  }

  #dateField(): DataView {
    const second = Math.floor(Date.now() / 1000);
    if (second !== this.#second) {
      this.#second = second;
      this.#date = viewOf(`,"creationDate":${second}`);
    }
    return this.#date;
  }
}

/** The start of an event's line: all that is the same for every user. */
function encodeOutcome(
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
