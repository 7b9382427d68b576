import { randomUUID } from 'node:crypto';
import type { Principal } from '../../environments/principal.ts';
import type { EventsOptions } from '../../options/events.ts';
import { RequestError } from '../../request-error.ts';
import type { EventCounts } from '../counts.ts';
import type { EventFilter } from '../filter.ts';
import { LineBuffer } from '../line-buffer.ts';
import type { Lines } from '../lines.ts';
import type { SizeLimit, Spool } from '../spool/spool.ts';
import { deduplicate, type BatchRequest } from './deduplicate.ts';
import { checkNesting, validateEvent, type Event } from './event.ts';
import type { LargeNumbers } from './large-numbers.ts';

export interface CollectorContext {
  readonly options: EventsOptions;
  readonly nesting: number;
  readonly filter: EventFilter;
  readonly counts: EventCounts;
  /** Gives none if there is no exporter. Throws `RequestError` while it cannot be opened. */
  readonly getSpool: () => Spool | undefined;
}

/** A batch that was sent to the collector. */
export interface Submission extends Omit<BatchRequest, 'environment'> {
  readonly events: readonly unknown[];
  readonly meta: Record<string, unknown>;
  readonly numbers: LargeNumbers;
}

/** The collector's answer. */
export interface Receipt {
  /** The events that the sender is done with: stored, known or left out. */
  readonly ingestedContentCount: number;
  readonly refusedCount?: number;
  readonly refused?: readonly { index: number; reason: string }[];
}

interface BatchCounts {
  readonly received: number;
  readonly refused: { index: number; reason: string }[];
  readonly skipped: { bot: number; untracked: number; duplicate: number };
  malformed: number;
}

const maxListedRefusals = 100;
// Each event gets a copy of `meta`, so a small body could fill the spool.
const maxGrowth = 4;

/** Validates, deduplicates and redacts providers' batches, and spools them. */
export class Collector {
  readonly #context: CollectorContext;

  constructor(context: CollectorContext) {
    this.#context = context;
  }

  limitFor({ audience }: Principal): SizeLimit {
    const name = audience === 'client' ? 'client_body_bytes' : 'body_bytes';
    return { bytes: this.#context.options[name], option: `events.${name}` };
  }

  /**
   * Resolves once the batch is safe, or throws `RequestError`. It is not async, as a
   * suspended function would keep the parsed batch alive while the disk works.
   */
  collect(principal: Principal, submission: Submission): Promise<Receipt> {
    const { id: environment } = principal.environment;
    this.#prepareMeta(principal, submission);
    const spool = this.#context.getSpool();
    const { events, tally } = this.#select(principal, submission);
    if (!spool) {
      this.#context.counts.skipWithoutExporter(events.length);
      return Promise.resolve(this.#acknowledge(environment, tally));
    }

    const origin = { ...submission, environment };
    const { fresh, keys } = deduplicate(events, origin, spool.dedupe);
    tally.skipped.duplicate = events.length - fresh.length;
    let lines: Lines;
    try {
      lines = this.#encode(fresh, environment, submission);
    } catch (error) {
      // Otherwise the retry would be acknowledged as a duplicate.
      spool.dedupe.forget(keys);
      throw error;
    }
    // A batch of duplicates waits too, since the original may not be safe yet.
    return spool
      .append(lines, keys)
      .then(this.#acknowledge.bind(this, environment, tally));
  }

  /** Counts only a batch that is taken, since any other will come again. */
  #acknowledge(environment: string, tally: BatchCounts): Receipt {
    const { counts } = this.#context;
    const { received, malformed, refused, skipped } = tally;
    counts.receive(environment, received);
    counts.skipped.bot += skipped.bot;
    counts.skipped.untracked += skipped.untracked;
    counts.skipped.duplicate += skipped.duplicate;
    const ingestedContentCount = received - malformed;
    if (!refused[0]) return { ingestedContentCount };
    counts.drop('malformed', malformed, `in one, ${refused[0].reason}`);
    return { ingestedContentCount, refusedCount: malformed, refused };
  }

  /** Redacts `meta`. Throws `RequestError` if it cannot be added to every event. */
  #prepareMeta(principal: Principal, { events, meta }: Submission): void {
    const { nesting, filter } = this.#context;
    const tooDeep = checkNesting(meta, nesting);
    if (tooDeep !== undefined) {
      throw new RequestError('malformed', `"meta" ${tooDeep}`);
    }
    filter.redact(meta);
    const added = JSON.stringify({
      environment: principal.environment.id,
      meta,
    });
    const { bytes, option } = this.limitFor(principal);
    if (added.length * events.length > bytes * maxGrowth) {
      throw new RequestError(
        'too-large',
        `with "meta" copied into each event, the batch is over ${maxGrowth} times ${bytes} bytes (${option}).`,
      );
    }
  }

  /** Gives the events that are valid and wanted, and counts the others. */
  #select(
    { environment }: Principal,
    submission: Submission,
  ): { events: Event[]; tally: BatchCounts } {
    const { nesting, filter } = this.#context;
    const untracked = filter.findUntracked(environment.current?.flags);
    const events: Event[] = [];
    const tally: BatchCounts = {
      received: submission.events.length,
      refused: [],
      skipped: { bot: 0, untracked: 0, duplicate: 0 },
      malformed: 0,
    };
    for (const [index, event] of submission.events.entries()) {
      const refuse = (reason: string): void => {
        if (tally.malformed++ >= maxListedRefusals) return;
        tally.refused.push({ index, reason });
      };
      if (!validateEvent(event, nesting, submission.numbers, refuse)) continue;
      if (event.kind !== 'tracking' && untracked?.has(event.key)) {
        tally.skipped.untracked++;
      } else if (filter.isBot(event.evaluationContext)) tally.skipped.bot++;
      else events.push(event);
    }
    return { events, tally };
  }

  /** Redacts events, and fills in what GO Feature Flag's consumers expect. */
  #encode(
    events: readonly Event[],
    environment: string,
    { meta, numbers }: Submission,
  ): Lines {
    const { filter } = this.#context;
    const now = Math.floor(Date.now() / 1000);
    const lines = new LineBuffer();
    for (const event of events) {
      filter.redact(event.evaluationContext);
      filter.redact(event.trackingEventDetails);
      filter.redact(event.metadata);
      if (filter.hidesUser && event.userKey) event.userKey = '';
      event.kind ??= 'feature';
      if (event.kind === 'feature') event.source ??= 'PROVIDER_CACHE';
      event.creationDate ??= now;
      event.environment = environment;
      const metadata = event.metadata ? { ...event.metadata, ...meta } : meta;
      event.metadata = Object.keys(metadata).length > 0 ? metadata : undefined;
      event.id ??= randomUUID();
      lines.add(numbers.stringify(event));
    }
    return lines.toLines();
  }
}
