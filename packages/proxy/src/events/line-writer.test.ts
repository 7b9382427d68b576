import fc from 'fast-check';
import { expect, it } from 'vitest';
import { BufferPool } from '../buffer-pool.ts';
import { LineWriter, viewOf } from './line-writer.ts';

it('writes any text in each of its ways, growing as it goes', () => {
  const text = fc.oneof(
    fc.string({ maxLength: 30 }),
    fc.string({ unit: 'binary', maxLength: 30 }),
    fc.string({ unit: 'binary-ascii', maxLength: 30 }),
  );
  const pool = new BufferPool();
  fc.assert(
    fc.property(fc.array(text), (texts) => {
      const writer = new LineWriter(pool, 0);
      for (const text of texts) {
        writer.bytes(viewOf(text));
        writer.text(text);
        writer.quoted(text);
      }
      const { bytes } = writer.finish(1);
      expect(bytes.toString()).toBe(
        texts.map((text) => text + text + JSON.stringify(text)).join(''),
      );
      pool.giveBack(bytes);
    }),
    { seed: 1, numRuns: 300 },
  );
});
