import { expect, it } from 'vitest';
import { parseGoNumber, parseGoTime } from './go-yaml.ts';

// The expected values are those of gopkg.in/yaml.v3 3.0.1.
it.each([
  ['1__0', 10],
  ['1_0.5', 10.5],
  ['.5_0', 0.5],
  ['1_0e1', 100],
  ['-010', -8],
  ['08', 8],
  ['09.5', 9.5],
  ['0O17', 15],
  ['-0b11', -3],
  ['0x_1F', 31],
  ['_1', undefined],
  ['1:30', undefined],
  ['1,000', undefined],
  ['12e4567', undefined],
  ['0xFFFFFFFFFFFFFFFFFF', undefined],
])('reads %s as the number %s', (text, value) => {
  expect(parseGoNumber(text)).toBe(value);
});

it.each([
  ['2026-1-5', '2026-01-05T00:00:00Z'],
  ['2026-1-5 1:2:3', '2026-01-05T01:02:03Z'],
  ['2026-01-05t01:02:03.500+02:00', '2026-01-05T01:02:03.5+02:00'],
  ['2026-01-05T01:02:03.000+00:00', '2026-01-05T01:02:03Z'],
  ['2026-01-05T01:02:03', undefined],
  ['2026-01-05 01:02:03Z', undefined],
  ['2026-02-30', undefined],
])('reads %s as the time %s', (text, value) => {
  expect(parseGoTime(text)).toBe(value);
});
