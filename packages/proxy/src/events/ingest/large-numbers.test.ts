import fc from 'fast-check';
import { expect, it } from 'vitest';
import { LargeNumbers } from './large-numbers.ts';

function roundTrip(json: string): string {
  const numbers = new LargeNumbers(Buffer.from(json));
  return numbers.stringify(JSON.parse(numbers.quoted.toString()));
}

const fragments = ['12345678901234567891', '1e400', 'é', ...'"\\:,[]{}-.0 '];
const fragment = fc
  .array(fc.constantFrom(...fragments))
  .map((all) => all.join(''));

it('gives back whole numbers of any size, and strings that look like them', () => {
  const item = fc.oneof(
    fc.bigInt().map(String),
    fc.constantFrom('1e400', '-1.5E-400', '0.30000000000000004'),
    fragment.map((text) => JSON.stringify(text)),
  );
  fc.assert(
    fc.property(fc.array(item), (items) => {
      const json = `{"a":[${items.join()}]}`;
      expect(roundTrip(json)).toBe(json);
    }),
    { seed: 1, numRuns: 500 },
  );
});

it('makes no invalid JSON valid, and no valid JSON invalid', () => {
  const isJson = (text: string) => {
    try {
      JSON.parse(text);
      return true;
    } catch {
      return false;
    }
  };
  fc.assert(
    fc.property(fragment, (text) => {
      const json = `[1e400,${text}]`;
      const { quoted } = new LargeNumbers(Buffer.from(json));
      expect(isJson(quoted.toString())).toBe(isJson(json));
    }),
    {
      seed: 1,
      numRuns: 3000,
      examples: [['{1e400:1}'], ['01234567890123456789']],
    },
  );
});

it('has room for a body of nothing but large numbers', () => {
  const json = `[${Array(1000).fill('1e400').join()}]`;
  expect(roundTrip(json)).toBe(json);
});
