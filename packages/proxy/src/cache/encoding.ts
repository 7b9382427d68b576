// How a snapshot is stored. docs/clustering.md describes both encodings.
import { formatNames } from '@flagrelay/core';
import { z } from 'zod';
import { fingerprint } from '../digest.ts';
import {
  checkHeapLimit,
  DocumentTooLargeError,
} from '../documents/heap-limit.ts';
import { json } from '../documents/json.ts';
import { parseFile } from '../documents/parse.ts';
import { parseJson } from '../documents/plain-json.ts';
import type { DocumentLimits } from '../documents/syntax.ts';
import {
  compileSnapshot,
  sameContent,
  type CompiledSnapshot,
  type Snapshot,
} from '../environments/snapshot.ts';

export interface SnapshotEncoding {
  encode(snapshot: Snapshot): string;
  /** Throws if the text is not in this encoding. */
  decode(stored: string): Snapshot;
}

const version = 1;
/** Room for what comes before the document, default attributes included. */
const headerBytes = 1024 * 1024;

// An ETag goes out in headers, and a time must fit in a date.
const etag = z.string().regex(/^[\t\x20-\x7e\x80-\xff]*$/);
const fetchedAt = z.int().min(0).max(8e15);

const headerSchema = z.object({
  format: z.enum(formatNames),
  etag,
  fetchedAt,
  defaultContext: z.record(z.string(), z.unknown()).optional(),
  credential: z.string().optional(),
  pollIntervalMs: z.number().positive().optional(),
});

/** Flagrelay's own: a line of JSON about the snapshot, and then its document. */
export const flagrelayEncoding: SnapshotEncoding = {
  encode({ text, format, etag, fetchedAt, ...optional }) {
    const header = { version, format, etag, fetchedAt, ...optional };
    return `${JSON.stringify(header)}\n${text}`;
  },

  decode(stored) {
    const [line = '', found] = /^\{"version":(\d+),.*?\n/s.exec(stored) ?? [];
    if (found === undefined) throw new Error('it has no header');
    if (found !== String(version)) {
      throw new Error(
        `it has version ${found}, and this relay reads ${version}`,
      );
    }
    const header = headerSchema.safeParse(parsedOrNull(line));
    if (!header.success) throw new Error('its header is not valid');
    return { ...header.data, text: stored.slice(line.length) };
  },
};

/** That of ConfigCat's SDKs and proxy: time, ETag and JSON, on three lines. */
export const configcatEncoding: SnapshotEncoding = {
  encode: ({ fetchedAt, etag, text }) => `${fetchedAt}\n${etag}\n${text}`,

  decode(stored) {
    const [lines = '', time, tag] = /^(\d+)\n(.*)\n/.exec(stored) ?? [];
    const text = stored.slice(lines.length);
    const header = headerSchema.safeParse({
      format: 'configcat',
      etag: tag === '' ? `"${fingerprint(text)}"` : tag,
      fetchedAt: Number(time),
    });
    if (header.success) return { ...header.data, text };
    throw new Error('it does not start with a time and an ETag');
  },
};

/**
 * Decodes and compiles stored bytes, or throws. Most reads find what the node
 * has already, so the flag set of one of `known` is used again if it fits.
 */
export function compileStored(
  bytes: Buffer,
  encoding: SnapshotEncoding,
  limits: DocumentLimits,
  ...known: (CompiledSnapshot | undefined)[]
): CompiledSnapshot {
  const maxBytes = limits.document_bytes;
  // Decoding copies the bytes into the heap, so their size comes first.
  if (bytes.length > maxBytes + headerBytes) throw overLimit(maxBytes);
  checkHeapLimit(bytes, 0);
  const snapshot = encoding.decode(bytes.toString());
  const same = known.find((it) => it && sameContent(it.snapshot, snapshot));
  if (same)
    return { ...same, snapshot: { ...snapshot, text: same.snapshot.text } };
  const file = { name: 'its document', bytes: Buffer.from(snapshot.text) };
  if (file.bytes.length > maxBytes) throw overLimit(maxBytes);
  return compileSnapshot(parseFile(file, limits, json), snapshot);
}

function overLimit(maxBytes: number): DocumentTooLargeError {
  const message = `it is over ${maxBytes} bytes (limits.document_bytes)`;
  return new DocumentTooLargeError({ message });
}

function parsedOrNull(text: string): unknown {
  try {
    return parseJson(text);
  } catch {
    return null;
  }
}
