import { readFileSync } from 'node:fs';
import { Ajv } from 'ajv';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import schema from '../../../flagrelay.schema.json' with { type: 'json' };
import { compile } from '../../index.ts';
import { operatorNames } from './attribute-condition.ts';
import { flagFields } from './flag.ts';
import { segmentFields } from './segment.ts';

const { definitions } = schema;
const validate = new Ajv({ strictTypes: false }).compile(schema);
const read = (path) =>
  readFileSync(new URL(`../../../../../${path}`, import.meta.url), 'utf8');

/** Whether the schema accepts a flag, and whether the compiler does. */
function verdicts(flag, segment = {}) {
  const document = {
    flagrelay: 1,
    segments: { segment },
    flags: { flag, other: true },
  };
  return [validate(document), compile(document).problems.length === 0];
}

const rule = (when) => ({ rules: [{ when, serve: 'on' }], default: 'off' });
const ramp = { from: 'off', to: 'on', start: 0, end: '2027-01-01' };

describe('the JSON Schema', () => {
  it("lists the compiler's operators and fields", () => {
    expect(new Set(definitions.attributeCondition.properties.op.enum)).toEqual(
      new Set(operatorNames),
    );
    expect(Object.keys(definitions.flag.properties)).toEqual(flagFields);
    expect(Object.keys(definitions.segment.properties)).toEqual(segmentFields);
  });

  it('describes every field', () => {
    const fields = [schema, ...Object.values(definitions)].flatMap(
      ({ properties = {} }) => Object.entries(properties),
    );
    expect(fields.filter(([, field]) => !field.description)).toEqual([]);
  });

  it.each(operatorNames)('agrees with the compiler on what %s takes', (op) => {
    const values = [
      undefined,
      null,
      true,
      1,
      1.5,
      '1',
      ['1'],
      [[]],
      {},
      'a'.repeat(64),
    ];
    const all = values.flatMap((value) =>
      [{}, { ignore_case: true }, { salt: 'x' }].map((more) => {
        const when = JSON.parse(
          JSON.stringify({ attribute: 'a', op, value, ...more }),
        );
        const [bySchema, byCompiler] = verdicts(rule(when));
        expect(bySchema, JSON.stringify(when)).toBe(byCompiler);
        return bySchema;
      }),
    );
    expect(new Set(all)).toEqual(new Set([true, false]));
  });

  it.each([
    'text',
    { default: 'on', rules: null, targets: { on: [1, 'a'] }, tags: ['a'] },
    { default: 1, variants: { 1: [], 2: {} }, when_disabled: 2 },
    { default: 'on', requires: [{ flag: 'other', variant: 'on' }] },
    { default: { split: { on: 0.001, off: 99.999 }, by: 'a.b', salt: 1 } },
    { default: { schedule: [{ serve: { ramp } }, { from: 1, serve: 'on' }] } },
    rule([{ not: { any: [{ all: [] }, { segment: 'segment' }] } }]),
  ])('accepts %j, as the compiler does', (flag) => {
    expect(verdicts(flag)).toEqual([true, true]);
  });

  it.each([
    [null],
    [[]],
    [{}],
    [{ default: 'on', enabeld: true }],
    [{ default: 'on', client: 'no' }],
    [{ default: 'on', metadata: { a: {} } }],
    [{ default: 'a', variants: { a: 1, b: 'two' } }],
    [{ default: 'a', variants: {} }],
    [{ default: 'on', requires: [{ flag: 'other' }] }],
    [{ default: 'on', rules: [{ when: [] }] }],
    [{ default: { split: { on: 101, off: -1 } } }],
    [{ default: { split: { on: 100 }, ramp } }],
    [{ default: { ramp: { ...ramp, end: 'soon' } } }],
    [{ default: { schedule: [{ from: 1, serve: 'on' }] } }],
    [rule({})],
    [rule({ all: [], any: [] })],
    [rule({ attribute: 'a', op: 'equals', value: 1 })],
    [true, { includes: [] }],
    [true, { include: 'ann' }],
  ])('refuses %j, as the compiler does', (flag, segment) => {
    expect(verdicts(flag, segment)).toEqual([false, false]);
  });

  it('accepts the example file and the manual, which have no problems', () => {
    const blocks = read('docs/flags.md').match(/(?<=```yaml\n)[^`]+/g);
    for (const text of [read('examples/flags.yml'), ...blocks]) {
      const document = parse(text);
      expect(validate(document), text).toBe(true);
      expect(compile(document, { format: 'flagrelay' }).problems).toEqual([]);
    }
  });
});
