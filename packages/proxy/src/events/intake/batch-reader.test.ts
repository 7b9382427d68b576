import fc from 'fast-check';
import { expect, it } from 'vitest';
import { readBatch } from './batch-reader.ts';
import { EventCheck } from './event.ts';
import { Hash } from './hash.ts';
import { PlainEvent } from './plain-event.ts';

const bounds = { levels: 3, watched: [Buffer.from('"email"')] };
const read = (body) => readBatch(Buffer.from(body), bounds);
const isPlain = (event) =>
  read(`{"events":[${event}]}`).body.events[0] instanceof PlainEvent;

const evaluation =
  '{"kind":"feature","key":"k","variation":"on","creationDate":5,"value":-1.5,"userKey":"ann","id":"i","source":"S","default":false,"contextKind":"user","version":null}';
const tracking =
  '{"kind":"tracking","key":"k","evaluationContext":{"name":"Å\\u00e5\\n","tags":[true,{},[]]},"trackingEventDetails":{"value":0.5}}';

it('keeps the text of the events that it parses, and the rest of the body', () => {
  const text = '"n": 12345678901234567890, "a":[{"b":"\\"}Å"}]';
  const body = `{"events": [${evaluation}, {${text}}],"meta":{"å":1}}\n`;
  const whole = JSON.parse(body);
  expect(read(body)).toEqual({
    body: { ...whole, events: [expect.any(PlainEvent), whole.events[1]] },
    texts: ['', text],
  });
  expect(readBatch(Buffer.from(body), undefined).body).toEqual(whole);
});

it.each([evaluation, tracking, '{"key": "k", "value": {"a": [1, 2]}}'])(
  'leaves %s unparsed',
  (event) => expect(isPlain(event)).toBe(true),
);

it.each([
  '"evaluationContext":{"email":"a"}',
  '"evaluationContext":{"\\u0065mail":"a"}',
  '"trackingEventDetails":{"org":[{"email":"a"}]}',
  '"value":[[[[]]]]',
  '"metadata":{}',
  '"environment":"other"',
  '"\\u0065nvironment":"other"',
  '"creationDate":1798000000000',
  '"userKey":null',
  '"key":7',
])('parses an event that has %s', (field) => {
  expect(isPlain(`{"key":"k",${field}}`)).toBe(false);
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
  expect(read(body)).toBeUndefined();
});

it.each([evaluation, tracking])(
  'agrees with JSON.parse, however event %# is mangled',
  (written) => {
    const piece = fc.constantFrom(
      ...['', '\\n', '\\u', '9999999999', '},{', 'null', '""', 'é'],
      ...'"\\\n\t 0-.e,:{}[]x',
    );
    const edit = fc.tuple(fc.nat(written.length), fc.nat(4), piece);
    const check = new EventCheck(bounds.levels + 1);
    let unparsed = 0;
    fc.assert(
      fc.property(edit, ([at, length, piece]) => {
        const mangled =
          written.slice(0, at) + piece + written.slice(at + length);
        const body = `{"events":[${mangled},${written}]}`;
        const batch = read(body);
        if (!batch) return;
        const { events } = JSON.parse(body);
        expect(batch.body.events).toHaveLength(events.length);
        const [given, whole] = [batch.body.events[0], events[0]];
        const isUnparsed = given instanceof PlainEvent;
        const text = isUnparsed
          ? given.body.toString('utf8', given.start, given.end)
          : `{${batch.texts[0]}}`;
        expect(JSON.parse(text)).toEqual(whole);
        expect(text).not.toContain('\n');
        if (!isUnparsed) return void expect(given).toEqual(whole);

        unparsed++;
        expect([check.accepts(whole), check.changed]).toEqual([true, false]);
        for (const name of ['key', 'id', 'userKey', 'variation']) {
          const place = given[name];
          expect(place ? given.textAt(place) : undefined).toBe(whole[name]);
          expect(new Hash().addTextAt(given, place)).toEqual(
            new Hash().add(whole[name] ?? ''),
          );
        }
        expect([given.kind, given.creationDate, given.hasSource]).toEqual([
          whole.kind,
          whole.creationDate,
          'source' in whole,
        ]);
        if (text === JSON.stringify(whole) && !/[^ -~]/.test(text)) {
          expect(new Hash().addPlainContent(given)).toEqual(
            new Hash().addContent(whole),
          );
        }
      }),
      { seed: 5, numRuns: 10_000, unbiased: true },
    );
    expect(unparsed).toBeGreaterThan(300);
  },
);
