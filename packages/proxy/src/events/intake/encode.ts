import type { Ids } from '../ids.ts';
import { viewOf, type LineWriter } from '../line-writer.ts';
import type { Event } from './event.ts';
import { PlainEvent } from './plain-event.ts';
import type { Candidate } from './retries.ts';

/** What every event of a batch gets: its environment and the batch's `meta`. */
export interface Stamp {
  readonly environment: string;
  readonly meta: Record<string, unknown>;
  /** The two as the end of a line. */
  readonly text: string;
}

// What GO Feature Flag's relay fills in, and its consumers expect.
const usualKind = viewOf(',"kind":"feature"');
const usualSource = viewOf(',"source":"PROVIDER_CACHE"');

export function stampOf(
  environment: string,
  meta: Record<string, unknown>,
): Stamp {
  const metadata = Object.keys(meta).length > 0 ? meta : undefined;
  const text = `,${JSON.stringify({ environment, metadata }).slice(1)}\n`;
  return { environment, meta, text };
}

/** Writes the events of one body as they will be exported. */
export function writeEvents(
  writer: LineWriter,
  batch: readonly Candidate[],
  stamp: Stamp,
  ids: Ids,
): void {
  const now = viewOf(`,"creationDate":${Math.floor(Date.now() / 1000)}`);
  const ending = viewOf(stamp.text);
  let body: DataView | undefined;

  function fillIn(
    { kind, creationDate }: Pick<Event, 'kind' | 'creationDate'>,
    hasSource: boolean,
    hasId: boolean,
  ): void {
    if (kind === undefined) writer.bytes(usualKind);
    if (!hasSource && kind !== 'tracking') writer.bytes(usualSource);
    if (creationDate === undefined) writer.bytes(now);
    if (!hasId) ids.write(writer);
  }

  for (const candidate of batch) {
    if (candidate instanceof PlainEvent) {
      const { start, end, hasSource, id } = candidate;
      writer.bytes((body ??= viewOf(candidate.body)), start, end - 1);
      fillIn(candidate, hasSource, id > 0);
      writer.bytes(ending);
      continue;
    }
    const { event, text } = candidate;
    const { metadata, source, id } = event;
    if (metadata) event.metadata = undefined;
    const written = metadata ? undefined : text;
    writer.text(`{${written ?? JSON.stringify(event).slice(1, -1)}`);
    fillIn(event, source !== undefined, id !== undefined);
    if (!metadata) writer.bytes(ending);
    else
      writer.text(
        stampOf(stamp.environment, { ...metadata, ...stamp.meta }).text,
      );
  }
}
