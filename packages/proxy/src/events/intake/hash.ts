// The keys made here are stored, so how they are made is part of the spool's
// format. They are hashed by hand: a call to node:crypto for each event costs
// more than parsing it.
import type { Event } from './event.ts';
import type { PlainEvent } from './plain-event.ts';
import { failed, passBytes, passSimpleString } from './scanner.ts';

const sdkDefault = 'SdkDefault';
const unspecific = [Buffer.from('""'), Buffer.from(`"${sdkDefault}"`)];

/** 64 bits in two lanes. It is quick, and no defence against forgery. */
export class Hash {
  high = 0x243f6a88;
  low = 0x13198a2e;

  from({ high, low }: Hash): this {
    this.high = high;
    this.low = low;
    return this;
  }

  add(text: string): this {
    const { length } = text;
    // Two letters a round.
    for (let at = 0; at < length; at += 2) {
      const second = at + 1 < length ? text.charCodeAt(at + 1) : 0;
      this.#round(text.charCodeAt(at) | (second << 16));
    }
    return this.#finish(length);
  }

  /** As `add`, for the text of a plain event that is at `place`. */
  addTextAt({ body }: PlainEvent, place: number): this {
    return place === 0
      ? this.add('')
      : this.#addBytes(body, place + 1, passSimpleString(body, place) - 1);
  }

  /** Adds what tells an event without an id from others. */
  addContent(event: Event): this {
    const { kind, key, userKey = '', variation, creationDate = 0 } = event;
    if (kind !== 'feature' || !variation || variation === sdkDefault) {
      return this.add(JSON.stringify(event));
    }
    // These say all there is to say about an evaluation, in far fewer letters.
    this.high ^= creationDate;
    return this.add(key).add(variation).add(userKey);
  }

  /** As `addContent`. */
  addPlainContent(event: PlainEvent): this {
    const { body, kind, key, userKey, variation, creationDate = 0 } = event;
    const isSpecific =
      kind === 'feature' &&
      variation > 0 &&
      unspecific.every((text) => passBytes(body, variation, text) === failed);
    if (!isSpecific) return this.#addBytes(body, event.start, event.end);
    this.high ^= creationDate;
    return this.addTextAt(event, key)
      .addTextAt(event, variation)
      .addTextAt(event, userKey);
  }

  #addBytes(bytes: Buffer, start: number, end: number): this {
    for (let at = start; at < end; at += 2) {
      const second = at + 1 < end ? (bytes[at + 1] ?? 0) : 0;
      this.#round((bytes[at] ?? 0) | (second << 16));
    }
    return this.#finish(end - start);
  }

  /** The length, and a round to spread it. */
  #finish(length: number): this {
    this.#round(length);
    this.#round(length);
    return this;
  }

  #round(word: number): void {
    const left = Math.imul(this.high ^ word, 0x85ebca6b);
    const right = Math.imul(this.low + word, 0xc2b2ae35);
    const high = ((left ^ (left >>> 15)) + right) | 0;
    this.low = right ^ (right >>> 13) ^ (high >>> 7);
    this.high = high;
  }
}
