// Protocol Buffers' encoding, by hand. protobufjs cannot join fields that are
// encoded already, and builds a tree of wrappers that would have to be copied
// into a context on every call. The tests hold this code to proto/.
import { isUtf8 } from 'node:buffer';
import { Refusal } from '../environments/refusal.ts';

const wireTypes = { varint: 0, fixed64: 1, delimited: 2, fixed32: 5 };

const longestVarint = 10;

/** A message with no fields, or a field that is left out. */
export const nothing = Buffer.alloc(0);

function varint(value: number): number[] {
  const bytes: number[] = [];
  let rest = BigInt.asUintN(64, BigInt(value));
  for (; rest > 0x7fn; rest >>= 7n) bytes.push(Number(rest & 0x7fn) | 0x80);
  return [...bytes, Number(rest)];
}

function tag(number: number, wireType: number): number[] {
  return varint(number * 8 + wireType);
}

/** An `int32`, `int64`, `bool` or enum field. */
export function integerField(number: number, value: number | boolean): Buffer {
  return Buffer.from([
    ...tag(number, wireTypes.varint),
    ...varint(Number(value)),
  ]);
}

export function doubleField(number: number, value: number): Buffer {
  const bytes = Buffer.alloc(8);
  bytes.writeDoubleLE(value);
  return Buffer.from([...tag(number, wireTypes.fixed64), ...bytes]);
}

export function textField(number: number, text: string | undefined): Buffer {
  return text === undefined
    ? nothing
    : messageField(number, [Buffer.from(text)]);
}

export function messageField(
  number: number,
  fields: readonly Buffer[],
): Buffer {
  const size = fields.reduce((sum, { length }) => sum + length, 0);
  const head = [...tag(number, wireTypes.delimited), ...varint(size)];
  return Buffer.concat([Buffer.from(head), ...fields]);
}

/** One entry of a map from text to messages. */
export function entryField(
  number: number,
  key: string,
  fields: readonly Buffer[],
): Buffer {
  return messageField(number, [textField(1, key), messageField(2, fields)]);
}

/**
 * Walks a message's fields. Those that are not read are skipped, so a newer
 * client may send more. Throws `Refusal` for bytes that are no message.
 */
export class Fields {
  /** The number of the field that `next` moved to. */
  number = 0;
  readonly #bytes: Buffer;
  readonly #end: number;
  #wireType = 0;
  /** The present field's value lies between these two. */
  #start = 0;
  #at: number;

  constructor(bytes: Buffer, start = 0, end = bytes.length) {
    this.#bytes = bytes;
    this.#at = start;
    this.#end = end;
  }

  /** Moves to the next field, and says whether there is one. */
  next(): boolean {
    if (this.#at === this.#end) return false;
    const tag = this.#varint();
    if (tag < 8 || tag > 0xffffffff) throw notAMessage();
    this.number = tag >>> 3;
    this.#wireType = tag & 7;
    const size = this.#size();
    this.#start = this.#at;
    if (this.#wireType === wireTypes.varint) this.#varint();
    this.#at += size;
    if (this.#at > this.#end) throw notAMessage();
    return true;
  }

  /** The field as a signed integer of 64 bits. */
  integer(): number {
    this.#expect(wireTypes.varint);
    let value = 0n;
    for (let at = this.#at - 1; at >= this.#start; at--) {
      value = (value << 7n) | BigInt(this.#bytes.readUInt8(at) & 0x7f);
    }
    return Number(BigInt.asIntN(64, value));
  }

  /** The field as a `double`. */
  double(): number {
    this.#expect(wireTypes.fixed64);
    return this.#bytes.readDoubleLE(this.#start);
  }

  /** The field as a `string`. */
  text(): string {
    this.#expect(wireTypes.delimited);
    const text = this.#bytes.toString('utf8', this.#start, this.#at);
    if (
      text.includes('\ufffd') &&
      !isUtf8(this.#bytes.subarray(this.#start, this.#at))
    ) {
      throw new Refusal('malformed', 'the request has text that is not UTF-8.');
    }
    return text;
  }

  /** The field as a message. */
  message(): Fields {
    this.#expect(wireTypes.delimited);
    return new Fields(this.#bytes, this.#start, this.#at);
  }

  /** Adds the field, an entry of a map from text to messages, to `map`. */
  entry(map: Record<string, unknown>, read: (value: Fields) => unknown): void {
    let key = '';
    let value: unknown;
    for (const entry = this.message(); entry.next();) {
      if (entry.number === 1) key = entry.text();
      else if (entry.number === 2) value = read(entry.message());
    }
    if (value === undefined) return;
    if (key !== '__proto__') map[key] = value;
    else Object.defineProperty(map, key, { ...ordinaryProperty, value });
  }

  /** How many bytes the value takes, unless it is a varint. */
  #size(): number {
    if (this.#wireType === wireTypes.delimited) return this.#varint();
    if (this.#wireType === wireTypes.varint) return 0;
    if (this.#wireType === wireTypes.fixed64) return 8;
    if (this.#wireType === wireTypes.fixed32) return 4;
    throw notAMessage();
  }

  #varint(): number {
    const end = Math.min(this.#end, this.#at + longestVarint);
    for (let value = 0, weight = 1; this.#at < end; weight *= 0x80) {
      const byte = this.#bytes[this.#at++] ?? 0;
      value += (byte & 0x7f) * weight;
      if (byte < 0x80) return value;
    }
    throw notAMessage();
  }

  #expect(wireType: number): void {
    if (this.#wireType !== wireType) throw notAMessage();
  }
}

const ordinaryProperty = {
  enumerable: true,
  writable: true,
  configurable: true,
};

function notAMessage(): Refusal {
  return new Refusal(
    'malformed',
    'the request is not the message that this method takes.',
  );
}
