import fc from 'fast-check';
import { expect, it } from 'vitest';
import { BatchReader } from './batch-reader.ts';
import { EventCheck } from './event.ts';

const plain =
  '"kind":"feature","key":"k","variation":"on","creationDate":5,"value":1.5,"userKey":"Å"';
const outline = {
  kind: 'feature',
  key: 'k',
  variation: 'on',
  creationDate: 5,
  userKey: 'Å',
};

it('keeps events as they were written, and outlines those that repeat a layout', () => {
  const texts = [plain, '"n": 12345678901234567890, "a":[{"b":"}"}]', plain];
  const body = `{"events": [{${texts.join('}, {')}}],"meta":{"a":1}}\n`;
  const { events } = JSON.parse(body);
  expect(new BatchReader(true).read(body)).toEqual({
    body: { meta: { a: 1 }, events: [events[0], events[1], outline] },
    texts,
  });
  expect(new BatchReader(false).read(body).body).toEqual(JSON.parse(body));
});

it.each([
  '{"meta":{"events":[{"key":"a"}]},"events":[{"key":"b"}]}',
  '{"events":[{"key":"a"}],"events":[{"key":"b"}]}',
  '{"x\\"events":[{"key":"a"}],"events":[{"key":"b"}]}',
  '{"events":[{"key":\n"a"}]}',
  '{"events":[{"key":"a"},]}',
  '{"events":[{"key":"a"},7]}',
  '{"events":[{"key":"a"}]}]',
  `{"events":[${'{"a":"b", '.repeat(100_000)}`,
  `{"events":[{${'"a":{"b":"\\""}, '.repeat(100_000)}`,
])('leaves unusual body %# to be parsed whole', (body) => {
  expect(new BatchReader(true).read(body)).toBeUndefined();
});

it('agrees with JSON.parse, however an event is mangled', () => {
  const written = `{${plain},"id":"i","source":"S","default":false,"contextKind":"user","version":null}`;
  const piece = fc.constantFrom(
    '',
    '"',
    '\\',
    '\\n',
    '\n',
    '\t',
    ' ',
    '0',
    '9999999999',
    '-',
    '.',
    'e',
    ',',
    '{',
    '}',
    '},{',
    ']',
    'null',
    '""',
    'x',
  );
  const edit = fc.tuple(fc.nat(written.length), fc.nat(4), piece);
  const reader = new BatchReader(true);
  const check = new EventCheck(64);
  let outlined = 0;
  fc.assert(
    fc.property(edit, ([at, length, piece]) => {
      const mangled = written.slice(0, at) + piece + written.slice(at + length);
      const body = `{"events":[${written},${mangled},${written}]}`;
      const read = reader.read(body);
      if (!read) return;
      const { events } = JSON.parse(body);
      expect(read.texts.map((text) => JSON.parse(`{${text}}`))).toEqual(events);
      expect(read.texts.join()).not.toContain('\n');
      const [given, whole] = [read.body.events[1], events[1]];
      if (Object.keys(given).join() === Object.keys(whole).join()) {
        expect(given).toEqual(whole);
        return;
      }
      outlined++;
      expect(whole).toMatchObject(given);
      expect([check.accepts(whole), check.changed]).toEqual([true, false]);
    }),
    { seed: 5, numRuns: 20_000, unbiased: true },
  );
  expect(outlined).toBeGreaterThan(300);
});
