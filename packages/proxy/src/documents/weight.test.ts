import { getHeapStatistics } from 'node:v8';
import { compile } from '@flagrelay/core';
import { expect, it } from 'vitest';
import { documents } from '../../../../test/bench/load/documents.ts';
import { collectGarbage } from './heap-limit.ts';
import { jsonPrices, weighFlags, weighText } from './weight.ts';

const listOf = (count: number, make: (index: number) => unknown) =>
  Array.from({ length: count }, (_, index) => make(index));
const mapOf = (count: number, make: (index: number) => unknown) =>
  Object.fromEntries(listOf(count, (at) => [`flag-${at}`, make(at)]));
const withFlags = (flags: object) => ({ flagrelay: 1, flags });
const withConditions = (when: unknown[]) =>
  withFlags({ a: { rules: [{ when, serve: 'on' }], default: 'off' } });
const withPatterns = (count: number, pattern: string) =>
  withConditions(
    listOf(count, (at) => ({
      attribute: 'a',
      op: 'matches',
      value: pattern + at,
    })),
  );

const shapes = {
  flagrelay: () => documents.flagrelay(600),
  configcat: () => documents.configcat(600),
  goff: () => documents.goff(600),
  flagd: () => documents.flagd(600),
  constants: () => withFlags(mapOf(4000, (at) => at)),
  'faulty flags': () => withFlags(mapOf(2000, () => ({}))),
  conditions: () =>
    withConditions(
      listOf(4000, (at) => ({ attribute: `a${at}`, op: 'eq', value: at })),
    ),
  patterns: () => withPatterns(200, '^[a-z]+@example\\.com'),
  repetitions: () => withPatterns(10, '(abc){1000}d{500}'),
  queries: () =>
    mapOf(150, () => ({
      variations: { on: true },
      targeting: [
        {
          query: listOf(50, (at) => `a eq ${at}`).join(' or '),
          variation: 'on',
        },
      ],
      defaultRule: { variation: 'on' },
    })),
};

function liveBytes() {
  collectGarbage();
  return getHeapStatistics().used_heap_size;
}

it.each(Object.entries(shapes))('does not underestimate %s', (_, make) => {
  const text = JSON.stringify(make());
  // The first time also compiles code.
  compile(JSON.parse(text));
  const before = liveBytes();
  const value = JSON.parse(text);
  const flags = compile(value);
  const taken = liveBytes() - before;
  expect(flags.keys).not.toHaveLength(0);
  expect(weighText(text, jsonPrices) + weighFlags(value)).toBeGreaterThan(
    taken,
  );
});
