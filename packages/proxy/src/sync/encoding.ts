// How a snapshot is stored. docs/clustering.md describes the encoding.
import {
  checkHeapLimit,
  DocumentTooLargeError,
} from '../documents/heap-limit.ts';
import { json } from '../documents/json.ts';
import { parseFile } from '../documents/parse.ts';
import { parseJson } from '../documents/plain-json.ts';
import type { DocumentLimits } from '../documents/syntax.ts';
import {
  headerSchema,
  sameContent,
  type CompiledSnapshot,
  type SnapshotEncoding,
} from '../environments/snapshot.ts';
import { compileSnapshot } from './compile.ts';

const version = 1;
/** Room for what comes before the document, default attributes included. */
const headerBytes = 1024 * 1024;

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

/**
 * Decodes and compiles stored bytes, or throws. Most reads find what the node
 * has already, so the flag set of one of `known` is used again if it fits.
 * The first of `known` is the one that the node holds.
 */
export async function compileStored(
  bytes: Buffer,
  encoding: SnapshotEncoding,
  limits: DocumentLimits,
  known: readonly (CompiledSnapshot | undefined)[] = [],
  signal?: AbortSignal,
): Promise<CompiledSnapshot> {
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
  const context = { previous: known[0]?.flags, signal };
  return compileSnapshot(parseFile(file, limits, json), snapshot, context);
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
