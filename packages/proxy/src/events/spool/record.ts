// A record of the spool, version 1. Numbers are unsigned and little-endian.
//
//   0   4 bytes   FF "EV" 01; UTF-8 has no FF, so no event can pose as a record
//   4   4         CRC-32 of all that follows
//   8   8         the position of its first event
//   16  4         the number of events
//   20  4         the size of the keys
//   24  4         the size of the events
//   28            the keys, 8 bytes each, then the events as JSON Lines
import { crc32 } from 'node:zlib';
import type { StoredLines } from './storage.ts';

export const spoolVersion = 1;

const marker = Buffer.from([0xff, 0x45, 0x56, spoolVersion]);
const headerBytes = 28;

/** Events, with the keys that recognise them in a retry. */
export interface SpoolRecord extends StoredLines {
  readonly keys: Buffer;
}

export function measureRecord({
  keys,
  bytes,
}: Pick<SpoolRecord, 'keys' | 'bytes'>): number {
  return headerBytes + keys.length + bytes.length;
}

/** The record's bytes, in pieces, so that the events need no copying. */
export function encodeRecord(record: SpoolRecord): Buffer[] {
  const { first, count, keys, bytes } = record;
  const head = Buffer.allocUnsafe(headerBytes + keys.length);
  head.set(marker);
  head.writeBigUInt64LE(BigInt(first), 8);
  head.writeUInt32LE(count, 16);
  head.writeUInt32LE(keys.length, 20);
  head.writeUInt32LE(bytes.length, 24);
  head.set(keys, headerBytes);
  head.writeUInt32LE(crc32(bytes, crc32(head.subarray(8))), 4);
  return [head, bytes];
}

/** Every whole record. It steps over what is torn or damaged. */
export function decodeRecords(file: Buffer): SpoolRecord[] {
  const records: SpoolRecord[] = [];
  let at = file.indexOf(marker);
  while (at !== -1) {
    const record = decodeRecord(file.subarray(at));
    if (record) records.push(record);
    at = file.indexOf(marker, at + (record ? measureRecord(record) : 1));
  }
  return records;
}

function decodeRecord(rest: Buffer): SpoolRecord | undefined {
  if (rest.length < headerBytes) return undefined;
  const keysEnd = headerBytes + rest.readUInt32LE(20);
  const end = keysEnd + rest.readUInt32LE(24);
  if (end > rest.length) return undefined;
  if (crc32(rest.subarray(8, end)) !== rest.readUInt32LE(4)) return undefined;
  return {
    first: Number(rest.readBigUInt64LE(8)),
    count: rest.readUInt32LE(16),
    keys: rest.subarray(headerBytes, keysEnd),
    bytes: rest.subarray(keysEnd, end),
  };
}
