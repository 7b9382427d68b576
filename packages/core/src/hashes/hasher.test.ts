import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Hasher } from './hasher.ts';

function hex(words, count) {
  return [...words.subarray(0, count)]
    .map((word) => (word >>> 0).toString(16).padStart(8, '0'))
    .join('');
}

// Any code points, with halves of surrogate pairs among them.
const text = fc.string({
  unit: fc.oneof(
    fc.string({ unit: 'binary-ascii', maxLength: 8 }),
    fc.string({ unit: 'binary', maxLength: 1 }),
    fc.constantFrom('\x7f', '\x80', '\u07ff', '\u0800', '\ud800', '\udfff'),
  ),
  maxLength: 60,
  size: 'max',
});

describe.each([
  ['sha1', 5],
  ['sha256', 8],
])('%s', (algorithm, words) => {
  const expected = (bytes) => createHash(algorithm).update(bytes).digest('hex');

  it('agrees with node:crypto at every length around the padding', () => {
    for (let length = 0; length <= 300; length++) {
      const message = 'x'.repeat(length);
      const digest = new Hasher().start().text(message)[algorithm]();
      expect(hex(digest, words)).toBe(expected(message));
    }
  });

  it('agrees with node:crypto for any text, whatever was hashed before', () => {
    const hasher = new Hasher();
    fc.assert(
      fc.property(text, text, (first, second) => {
        const bytes = Buffer.concat([Buffer.from(first), Buffer.from(second)]);
        hasher.start().text(first).text(second);
        expect(hasher.length).toBe(bytes.length);
        expect(hex(hasher[algorithm](), words)).toBe(expected(bytes));
      }),
      { seed: 1, numRuns: 200 },
    );
  });

  it('hashes a slice of bytes, even one that cuts a character', () => {
    const hasher = new Hasher();
    fc.assert(
      fc.property(text, fc.nat(), fc.nat(), (message, start, length) => {
        const bytes = Buffer.from(message);
        const from = start % (bytes.length + 1);
        const count = length % (bytes.length - from + 1);
        hasher.start().text(message).keep(from, count).text('salt');
        expect(hex(hasher[algorithm](), words)).toBe(
          expected(
            Buffer.concat([
              bytes.subarray(from, from + count),
              Buffer.from('salt'),
            ]),
          ),
        );
      }),
      { seed: 1, numRuns: 100 },
    );
  });
});

it('agrees with node:crypto on MD5', () => {
  const hasher = new Hasher();
  fc.assert(
    fc.property(text, (message) => {
      const words = hasher.start().text(message).md5();
      expect(Buffer.from(words.buffer, 0, 16)).toEqual(
        createHash('md5').update(message).digest(),
      );
    }),
    { seed: 1, numRuns: 200 },
  );
});

it('hashes after a prefix as it does the whole message', () => {
  const hasher = new Hasher();
  const any = fc.oneof(text, fc.string({ maxLength: 300, size: 'max' }));
  fc.assert(
    fc.property(any, fc.array(any, { maxLength: 3 }), (prefix, ids) => {
      const murmur3 = hasher.murmur3After(prefix);
      for (const id of ids) {
        const whole = new Hasher().text(prefix).text(id);
        expect(murmur3(id)).toBe(whole.murmur3());
      }
    }),
    { seed: 1, numRuns: 300 },
  );
});

describe('murmur3', () => {
  // The short ones are Ian Boyd's: stackoverflow.com/questions/14747343.
  it.each([
    ['', 0],
    ['\0', 0x514e28b7],
    ['\0\0', 0x30f4c306],
    ['\0\0\0', 0x85f0b427],
    ['\0\0\0\0', 0x2362f9de],
    ['!', 0x72661cf4],
    ['!C', 0xa0f7b07a],
    ['!Ce', 0x7e4a8634],
    ['test', 0xba6bd213],
    ['Hello, world!', 0xc0363e43],
    ['The quick brown fox jumps over the lazy dog', 0x2e4ff723],
  ])('gives the published hash of %j', (message, hash) => {
    const hasher = new Hasher();
    hasher.start().text('left over in the buffer').murmur3();
    expect(hasher.start().text(message).murmur3()).toBe(hash);
  });
});
