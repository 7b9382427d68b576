// These keys are stored, so how they are made is part of the spool's format.
import { createHash } from 'node:crypto';

/** 64 well-mixed bits. */
export type Key = readonly [high: number, low: number];

const seed: Key = [0x243f6a88, 0x13198a2e];

/** Hashes a text on top of an earlier key. It is no defence against forgery. */
export function hashText(text: string, [high, low]: Key = seed): Key {
  const mix = (word: number): void => {
    const left = Math.imul(high ^ word, 0x85ebca6b);
    const right = Math.imul(low + word, 0xc2b2ae35);
    high = ((left ^ (left >>> 15)) + right) | 0;
    low = right ^ (right >>> 13) ^ (high >>> 7);
  };
  const { length } = text;
  for (let at = 0; at < length; at += 2) {
    const second = at + 1 < length ? text.charCodeAt(at + 1) : 0;
    mix(text.charCodeAt(at) | (second << 16));
  }
  mix(length);
  mix(length);
  return [high, low];
}

export function hashBody(scope: readonly string[], body: Buffer): Key {
  const digest = createHash('sha256')
    .update(JSON.stringify(scope))
    .update(body)
    .digest();
  return [digest.readInt32LE(0), digest.readInt32LE(4)];
}
