import fc from 'fast-check';
import { expect, it } from 'vitest';
import { parsePlainJson } from './plain-json.ts';

it('reads any plain JSON', () => {
  fc.assert(
    fc.property(fc.json(), (text) => {
      expect(parsePlainJson(text, 100)).toEqual(JSON.parse(text));
    }),
    { seed: 1, numRuns: 300 },
  );
  expect(parsePlainJson('[{"a\\\\":"\\":"}]', 2)).toEqual([{ 'a\\': '":' }]);
});

it.each([
  ['a repeated key', '{"a":{"b":1},"\\u0061":2}'],
  ['an infinite number', '[1e999]'],
  ['too many levels', '[{"a":[]}]'],
  ['a comment', '{} // none'],
])('leaves %s to the parser that names faults', (_, text) => {
  expect(parsePlainJson(text, 2)).toBeUndefined();
});
