import fc from 'fast-check';
import { expect, it } from 'vitest';
import { writtenTexts } from './written-texts.ts';

it('gives the inner events as they were written', () => {
  const body =
    '{"events": [{"a":1}, {"b": 12345678901234567890},{"c":{}} , {"d":4}]}\n';
  expect(writtenTexts(body, JSON.parse(body).events)).toEqual([
    undefined,
    '"b": 12345678901234567890',
    '"c":{}',
    undefined,
  ]);
});

it('never gives a text that is not its event, whatever looks like a boundary', () => {
  const value = fc.constantFrom(1, 'x', {}, { a: {} }, '"', '},{', '} , {', [
    {},
    {},
  ]);
  const object = fc.dictionary(fc.constantFrom('a', 'b'), value, {
    maxKeys: 1,
    noNullPrototype: true,
  });
  const event = fc.oneof(
    { arbitrary: object, weight: 9 },
    { arbitrary: value, weight: 1 },
  );
  const gap = fc.constantFrom(',', ',', ',', ', ', '\t,', ',\n');
  let checked = 0;
  fc.assert(
    fc.property(
      fc.array(fc.tuple(event, gap), { maxLength: 5 }),
      value,
      (items, earlier) => {
        const list = items.map(
          ([event, gap], index) => (index ? gap : '') + JSON.stringify(event),
        );
        const body = `{"events":${JSON.stringify(earlier)},"events":[${list.join('')}]}`;
        const { events } = JSON.parse(body);
        writtenTexts(body, events).forEach((text, index) => {
          if (text === undefined) return;
          checked++;
          expect(JSON.parse(`{${text}}`)).toEqual(events[index]);
          expect(text).not.toContain('\n');
        });
      },
    ),
    { seed: 5, numRuns: 5000 },
  );
  expect(checked).toBeGreaterThan(100);
});
