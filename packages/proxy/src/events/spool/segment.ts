import { readdir, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { readIfExists, readInto, withFile } from '../disk.ts';
import { decodeRecords, measureRecord, type SpoolRecord } from './record.ts';
import type { Reader, Storage } from './storage.ts';

/** One file of records, named for the position of its first event. */
export interface Segment {
  readonly path: string;
  readonly first: number;
  /** The position after its last event. */
  end: number;
  /** How much of the file is safe to read. */
  size: number;
}

export function emptySegment(folder: string, first: number): Segment {
  const name = `${String(first).padStart(16, '0')}.spool`;
  return { path: join(folder, name), first, end: first, size: 0 };
}

/** Reads from a row of segments, which may grow and shrink meanwhile. */
export function segmentReader(
  segments: readonly Segment[],
  storage: Pick<Storage, 'end'>,
): Reader {
  let last: Segment | undefined;
  return async (position) => {
    const found = segments.find(({ end }) => end > position);
    if (!found) return { entries: [], end: storage.end };
    // A copy, since the writer may add to it during the read.
    const segment = { ...found };
    const offset =
      last?.path === segment.path && last.end === position ? last.size : 0;
    const buffer = Buffer.allocUnsafe(segment.size - offset);
    const entries = decodeRecords(
      await readInto(buffer, segment.path, offset),
    ).filter(
      ({ first, count }) => first + count > position && first < segment.end,
    );
    last = segment;
    return { entries, end: segment.end };
  };
}

/** What earlier runs left. */
export interface RecoveredSegments {
  /** The oldest first. */
  readonly segments: Segment[];
  /** The records of the last. */
  readonly latest: readonly SpoolRecord[];
  readonly end: number;
  /** How much of the last is torn or damaged. */
  readonly unreadableBytes: number;
}

/** Reads only the last segment, so that a long backlog does not slow the start. */
export async function scanSegments(folder: string): Promise<RecoveredSegments> {
  const segments = (await readdir(folder))
    .filter((name) => /^\d{16}\.spool$/.test(name))
    .sort()
    .map((name) => emptySegment(folder, Number.parseInt(name)));
  for (const [index, segment] of segments.entries()) {
    segment.size = (await stat(segment.path)).size;
    segment.end = segments[index + 1]?.first ?? segment.first;
  }
  const last = segments.at(-1);
  if (!last) return { segments, latest: [], end: 0, unreadableBytes: 0 };

  const latest = decodeRecords(await readIfExists(last.path));
  const newest = latest.at(-1);
  if (newest) last.end = newest.first + newest.count;
  const readable = latest.reduce((sum, it) => sum + measureRecord(it), 0);
  return {
    segments,
    latest,
    end: last.end,
    unreadableBytes: last.size - readable,
  };
}

/** As `scanSegments`, and makes the folder ready for new segments. */
export async function recoverSegments(
  folder: string,
): Promise<RecoveredSegments> {
  const found = await scanSegments(folder);
  const last = found.segments.at(-1);
  if (!last) return found;
  if (found.latest.length > 0) {
    // A retry of a record that was written but not synced will be acknowledged.
    await withFile(last.path, 'r+', (file) => file.datasync());
  } else {
    // The next segment will need its name.
    await rm(last.path);
    found.segments.pop();
  }
  return found;
}
