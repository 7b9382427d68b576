import { expect, it } from 'vitest';
import { Framing } from './framing.ts';

const request = Buffer.from([
  ...[0, 0, 0, 0, 3, 1, 1, 1],
  ...[1, 0, 0, 0, 0],
  ...[0, 0xff, 0xff, 0xff, 0xff, 1, 0, 0, 0, 0],
]);

it.each([1, 2, 3, 7, request.length])(
  'finds each prefix in pieces of %i bytes',
  (size) => {
    const framing = new Framing();
    const found = [];
    for (let at = 0; at < request.length; at += size) {
      found.push(...framing.read(request.subarray(at, at + size)));
    }
    expect(found).toEqual([
      { isCompressed: false, size: 3 },
      { isCompressed: true, size: 0 },
      { isCompressed: false, size: 2 ** 32 - 1 },
    ]);
  },
);
