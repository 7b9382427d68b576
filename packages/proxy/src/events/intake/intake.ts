import type { Grant } from '../../environments/access.ts';
import { Refusal } from '../../environments/refusal.ts';
import type {
  Collector,
  Parsed,
  Submission,
} from '../../http/routes/collector.ts';
import type { EventsOptions } from '../../options/events.ts';
import type { EventCounts, SkipReason } from '../counts.ts';
import { Ids } from '../ids.ts';
import { LineWriter } from '../line-writer.ts';
import type { EventFilter } from '../filter.ts';
import type { SizeLimit, Spool } from '../spool/spool.ts';
import { readBatch } from './batch-reader.ts';
import { stampOf, writeEvents, type Stamp } from './encode.ts';
import { EventCheck, isTooDeep, type Event } from './event.ts';
import { PlainEvent, type Bounds } from './plain-event.ts';
import { withoutRetries, type Candidate } from './retries.ts';

export interface IntakeContext {
  readonly options: EventsOptions;
  readonly nesting: number;
  readonly filter: EventFilter;
  readonly counts: EventCounts;
  /** Left out when there is no exporter: events are then checked and let go. */
  readonly spool: Spool | undefined;
}

/** The collector's answer. */
export interface Receipt {
  /** The events that the sender is done with: stored, known or left out. */
  readonly ingestedContentCount: number;
  readonly refusedCount?: number;
  readonly refused?: readonly { index: number; reason: string }[];
}

interface Tally extends Record<SkipReason, number> {
  readonly received: number;
  readonly refused: { index: number; reason: string }[];
  malformed: number;
}

interface Sorted extends Tally {
  readonly kept: Candidate[];
}

const refusalsListed = 100;
// Each event gets a copy of `meta`, so a small body could fill the spool.
const maxGrowth = 4;
const deepestUnparsed = 16;
// A guess at an event's size before its stamp, which spares most growing.
const usualBytes = 320;

/** Takes providers' batches into the spool. */
export class Intake implements Collector {
  readonly #context: IntakeContext;
  readonly #bounds: Bounds | undefined;
  readonly #ids = new Ids();

  constructor(context: IntakeContext) {
    this.#context = context;
    const { filter, nesting } = context;
    // An event is rewritten to hide its user, and that takes all its fields.
    if (filter.hidesUser) return;
    this.#bounds = {
      levels: Math.min(nesting - 1, deepestUnparsed),
      watched: filter.watchedKeys.map((key) =>
        Buffer.from(JSON.stringify(key)),
      ),
    };
  }

  parse(body: Buffer): Parsed | undefined {
    return readBatch(body, this.#bounds);
  }

  limitFor({ audience }: Grant): SizeLimit {
    const name = audience === 'client' ? 'client_body_bytes' : 'body_bytes';
    return { bytes: this.#context.options[name], option: `events.${name}` };
  }

  // Not async: a suspended function would keep the parsed batch alive while the
  // disk works, and the garbage collector would spend its time moving it.
  collect(grant: Grant, submission: Submission): Promise<Receipt> {
    const { spool } = this.#context;
    const { id: environment } = grant.environment;
    const stamp = this.#stampOf(grant, submission);
    const { kept, ...tally } = this.#sort(grant, submission);
    if (!spool) return Promise.resolve(this.#receipt(environment, tally));

    const sender = submission.sender + stamp.text;
    const { fresh, keys } = withoutRetries(
      kept,
      spool.dedupe,
      environment,
      sender,
    );
    tally.duplicate = kept.length - fresh.length;
    const writer = new LineWriter(
      spool.pool,
      fresh.length * (usualBytes + stamp.text.length),
    );
    writeEvents(writer, fresh, stamp, this.#ids);
    // Even with nothing fresh, since the original may not be safe yet.
    return spool
      .append(writer.finish(fresh.length), keys)
      .then(this.#receipt.bind(this, environment, tally));
  }

  /** Counts only a batch that is taken, since any other will come again. */
  #receipt(environment: string, tally: Tally): Receipt {
    const { counts } = this.#context;
    const { received, malformed, refused } = tally;
    counts.receive(environment, received);
    counts.skipped.bot += tally.bot;
    counts.skipped.untracked += tally.untracked;
    counts.skipped.duplicate += tally.duplicate;
    const ingestedContentCount = received - malformed;
    if (!refused[0]) return { ingestedContentCount };
    counts.drop('malformed', malformed, `in one, ${refused[0].reason}`);
    return { ingestedContentCount, refusedCount: malformed, refused };
  }

  /** Throws `Refusal` for a `meta` that cannot be added to every event. */
  #stampOf(grant: Grant, { events, meta }: Submission): Stamp {
    const { nesting, filter } = this.#context;
    if (isTooDeep(meta, nesting)) {
      const message = `"meta" is nested more than ${nesting} deep (limits.nesting).`;
      throw new Refusal('malformed', message);
    }
    filter.redact(meta);
    const stamp = stampOf(grant.environment.id, meta);
    const { bytes, option } = this.limitFor(grant);
    if (stamp.text.length * events.length > bytes * maxGrowth) {
      throw new Refusal(
        'too-large',
        `with "meta" copied into each event, the batch is over ${maxGrowth} times ${bytes} bytes (${option}).`,
      );
    }
    return stamp;
  }

  #sort({ environment }: Grant, { events, texts }: Submission): Sorted {
    const { nesting, filter } = this.#context;
    const sorted: Sorted = {
      received: events.length,
      kept: [],
      refused: [],
      malformed: 0,
      bot: 0,
      untracked: 0,
      duplicate: 0,
    };
    const check = new EventCheck(nesting);
    const untracked = filter.findUntracked(environment.current?.flags);
    for (let index = 0; index < events.length; index++) {
      const event = events[index];
      if (event instanceof PlainEvent) {
        if (
          event.kind !== 'tracking' &&
          untracked?.has(event.textAt(event.key))
        ) {
          sorted.untracked++;
        } else {
          sorted.kept.push(event);
        }
      } else if (!check.accepts(event)) {
        if (sorted.malformed++ < refusalsListed) {
          sorted.refused.push({ index, reason: check.problem });
        }
      } else if (event.kind !== 'tracking' && untracked?.has(event.key)) {
        sorted.untracked++;
      } else if (filter.isBot(event.evaluationContext)) {
        sorted.bot++;
      } else {
        const changed = this.#amend(event) || check.changed;
        sorted.kept.push({ event, text: changed ? undefined : texts[index] });
      }
    }
    return sorted;
  }

  /** Takes out what must not be stored. Returns whether anything changed. */
  #amend(event: Event): boolean {
    const { filter } = this.#context;
    let changed = filter.redact(event.evaluationContext);
    changed = filter.redact(event.trackingEventDetails) || changed;
    changed = filter.redact(event.metadata) || changed;
    if (event.environment !== undefined) {
      event.environment = undefined;
      changed = true;
    }
    if (filter.hidesUser && event.userKey) {
      event.userKey = '';
      changed = true;
    }
    return changed;
  }
}
