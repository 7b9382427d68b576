import type { Candidate } from './retries.ts';

/** What every event of a batch gets: its environment and the batch's `meta`. */
export interface Stamp {
  readonly environment: string;
  readonly meta: Record<string, unknown>;
  /** The two as the end of a line. */
  readonly text: string;
}

// V8 asks the system for fresh memory for each string much longer than this.
const longestText = 32 * 1024;

export function stampOf(
  environment: string,
  meta: Record<string, unknown>,
): Stamp {
  const metadata = Object.keys(meta).length > 0 ? meta : undefined;
  const text = `,${JSON.stringify({ environment, metadata }).slice(1)}\n`;
  return { environment, meta, text };
}

/** The events as they will be exported: JSON Lines, in several texts. */
export function encodeEvents(
  batch: readonly Candidate[],
  stamp: Stamp,
  nextId: () => string,
): string[] {
  const now = Math.floor(Date.now() / 1000);
  const texts: string[] = [];
  let lines = '';
  for (const { event, text } of batch) {
    const { kind, id, source, creationDate, metadata } = event;
    if (metadata) event.metadata = undefined;
    const written = metadata ? undefined : text;
    lines += `{${written ?? JSON.stringify(event).slice(1, -1)}`;
    // What GO Feature Flag's relay fills in, and its consumers expect.
    if (kind === undefined) lines += ',"kind":"feature"';
    if (source === undefined && kind !== 'tracking')
      lines += ',"source":"PROVIDER_CACHE"';
    if (creationDate === undefined) lines += `,"creationDate":${now}`;
    if (id === undefined) lines += `,"id":"${nextId()}"`;
    lines += metadata
      ? stampOf(stamp.environment, { ...metadata, ...stamp.meta }).text
      : stamp.text;
    if (lines.length < longestText) continue;
    texts.push(lines);
    lines = '';
  }
  return [...texts, lines];
}
