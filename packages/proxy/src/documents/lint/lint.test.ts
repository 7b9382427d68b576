import { describe, expect, it } from 'vitest';
import { compileSnapshot } from '../../sync/compile.ts';
import { parseFile } from '../parse.ts';
import { defaultDocumentLimits } from '../syntax.ts';

async function load(text, name = 'flags.yml') {
  const file = { name, bytes: Buffer.from(text) };
  return compileSnapshot(parseFile(file, defaultDocumentLimits));
}
const messagesOf = async (text, name?) =>
  (await load(text, name)).problems.map(({ message }) => message);

const own = (flag) => `flagrelay: 1\nflags:\n  sale: ${flag}\n`;
const rules = (list) => own(`{ rules: [${list}], default: off }`);
const when = (condition) => rules(`{ when: ${condition}, serve: on }`);
const test = (attribute, op, value) =>
  when(`{ attribute: ${attribute}, op: ${op}, value: ${value} }`);
const flagd = (fields) =>
  `flags:\n  sale: { state: ENABLED, defaultVariant: a, ${fields} }`;
const logic = (condition) =>
  flagd(`variants: { a: 1, on: 2 }, targeting: { if: [${condition}, on, a] }`);
const goff = (fields) =>
  `sale: { variations: { a: 1, b: 2 }, defaultRule: { variation: a }, ${fields} }`;
const query = (text) => goff(`targeting: [{ query: '${text}', variation: b }]`);
const launchDarkly = (list) =>
  `flags:\n  sale: { on: true, variations: [1, 2], fallthrough: { variation: 0 }, rules: [${list}] }`;
const clause = (op, values) =>
  launchDarkly(
    `{ variation: 1, clauses: [{ attribute: a, op: ${op}, values: ${values} }] }`,
  );
const cloudbees = (fields) => `{ type: experiment, flag: sale, ${fields} }`;

describe('a slip', () => {
  // Each row has the slip, words of its warning, and the edit that the warning asks for.
  // prettier-ignore
  it.each([
    [own('No'), 'Write false', 'No', 'false'],
    [own('on'), 'quote it', ' on', ' "on"'],
    [own('{ variants: { a: yes }, default: a }'), 'Write true', 'yes', 'true'],
    [own('{ variants: { a: { retry: off } }, default: a }'), 'Write false', 'off', 'false'],
    [own('{ metadata: { old: yes }, default: on }'), 'Write true', 'yes', 'true'],
    [own('{ metadata: { enabled: false }, default: on }'), 'Indent it like "metadata"', 'metadata: { enabled: false }', 'enabled: false'],
    [own('\n    default: on\n  client: false'), 'Indent it under "sale"', '  client', '    client'],
    [own('{ targets: { on: [12e4] }, default: off }'), 'Write "12e4"', '12e4', '"12e4"'],
    [own('{ default: { ramp: { from: off, to: on, start: 20280301, end: 2028-04-01 } } }'), 'mean 2028-03-01?', '20280301', '2028-03-01'],
    [own('{ default: { split: { on: 5, off: 95 }, by: targeting_key } }'), 'mean "targetingKey"', 'targeting_key', 'targetingKey'],
    [own('9007199254740993'), 'read as 9007199254740992. Quote it', '9007199254740993', '"9007199254740993"'],
    [test('paid', 'ne', 'no'), 'Write false', ' no', ' false'],
    [test('appVersion', 'eq', '2.10'), 'Write "2.10"', '2.10', '"2.10"'],
    [test('plan', 'in', '"pro, team"'), 'Write ["pro", "team"]', '"pro, team"', '["pro", "team"]'],
    [test('plan', 'in', '"Acme, Inc."'), 'or ["Acme, Inc."]', '"Acme, Inc."', '["Acme, Inc."]'],
    [test('email', 'ends_with', '"@a.io, @b.io"'), '["@a.io", "@b.io"]', ', @', '", "@', '"@a.io", "@b.io"', '["@a.io", "@b.io"]'],
    [test('email', 'ne', '"*@a.io"'), 'Use not_ends_with with "@a.io"', 'ne, value: "*', 'not_ends_with, value: "'],
    [test('path', 'matches', '"/^a/i"'), 'Write "(?i)^a"', '/^a/i', '(?i)^a'],
    [test('$Now', 'after', '2020-01-01'), 'mean "$now"', '$Now', '$now'],
    [test('$now', 'before', '2030'), 'mean 2030-01-01?', '2030', '2030-01-01'],
    [when('[{ attribute: n, op: gt, value: 9 }, { attribute: n, op: lt, value: 2 }]'), 'under "any"', 'when: [', 'when: { any: [', '2 }]', '2 }] }'],
    [rules('{ when: [], serve: on }, { when: { attribute: a, op: exists }, serve: off }'), 'rule 1 is for everyone', '[],', '{ attribute: b, op: exists },'],
    [rules('{ when: { attribute: a, op: exists }, serve: on }, { when: { attribute: a, op: exists }, serve: off }'), 'the same condition', ': a,', ': b,'],
    ['flagrelay: 1\nflags: {}\nsegments: { s: { include: ["a@b.io, c@d.io"] } }', 'segment "s" has', ', c', '", "c'],
    ['flagrelay: 1\nflags: { multi-language: no }', 'Write false', ' no', ' false'],
    [test('commit', 'in', '[12e4, abc1]'), 'Write "12e4"', '12e4', '"12e4"'],
    [test('plan', 'in', '"[pro, team]"'), 'Write ["pro", "team"]', '"[pro, team]"', '["pro", "team"]'],
    [test('email', 'in', '["*@a.io", "b@b.io"]'), 'apart from the other values', '"*@a.io", ', ''],
    [flagd('variants: { a: 1 }, enabled: false'), '"state" to DISABLED', ', enabled: false', '', 'ENABLED', 'DISABLED'],
    [logic('{ sem_ver: [{ var: v }, ">=", 1.10] }'), 'Write "1.10"', '1.10', '"1.10"'],
    [flagd('variants: { a: off }'), 'Write false', 'off', 'false'],
    [logic('{ "==": [{ var: paid }, yes] }'), 'Write true', 'yes', 'true'],
    [logic('{ in: [{ var: country }, ["SE, DK"]] }'), '["SE", "DK"]', ', DK', '", "DK'],
    [logic('{ ends_with: [{ var: email }, "*.io"] }'), 'Use ends_with with ".io"', '*', ''],
    [logic('{ ">": [{ var: $flagd.timestamp }, 20300101] }'), 'mean 1893456000', '20300101', '1893456000'],
    ['sale: { variations: { a: on }, defaultRule: { variation: a } }', 'Write true', ': on', ': true'],
    ['sale: { variations: { a: 1 }, defaultRule: { variation: a, disable: true } }', 'Indent it like', ', disable: true }', ' }, disable: true'],
    [query('email ew "*.io"'), 'Use ew with ".io"', '*', ''],
    [query('country in ["SE, DK"]'), '["SE", "DK"]', ', DK', '", "DK'],
    [query('id eq 9007199254740993'), 'Quote it', '9007199254740993', '"9007199254740993"'],
    [clause('startsWith', '["qa-*"]'), 'Use startsWith with "qa-"', '*', ''],
    [clause('after', '[20300101]'), 'mean "2030-01-01T00:00:00.000Z"', '20300101', '"2030-01-01T00:00:00.000Z"'],
    [clause('in', '[9007199254740993]'), 'Quote it', '9007199254740993', '"9007199254740993"'],
    [cloudbees('value: off'), 'Write false', 'off', 'false'],
    [cloudbees('conditions: [{ property: { name: a, operator: in-array, operand: "x, y" }, value: true }]'), 'Write ["x", "y"]', '"x, y"', '["x", "y"]'],
    ['f: { sale: { t: 0, v: { b: true }, r: [{ c: [{ u: { a: Email, c: 32, l: ["*.io"] } }], s: { v: { b: false } } }] } }', 'ENDS WITH ANY OF with ".io"', '*', ''],
    ['{ api_key: k, feature_states: [], project: { segments: [{ id: 1, name: s, rules: [{ type: ALL, conditions: [{ operator: IN, property_: c, value: "SE, DK" }] }] }] } }', 'Write "SE,DK"', ', DK', ',DK'],
  ])('in %j gets a warning with %j, whose fix ends it', async (text, words, ...edits) => {
    expect((await load(text)).problems).toMatchObject([
      { severity: 'warning', message: expect.stringContaining(words), line: expect.any(Number) },
    ]);
    let fixed = text;
    while (edits.length > 0) fixed = fixed.replace(edits.shift(), edits.shift());
    expect(await messagesOf(fixed)).toEqual([]);
  });

  it('changes no result, and has its line and column', async () => {
    const { flags, problems } = await load(own('off'));
    expect(flags.evaluate('sale').value).toBe('off');
    expect(problems).toMatchObject([{ line: 3, column: 9, flag: 'sale' }]);
  });

  it('is not reported beside an error in the same place', async () => {
    const { problems } = await load(test('id', 'eq', '9007199254740993'));
    expect(problems).toMatchObject([{ severity: 'error' }]);
  });

  it.each([
    [
      'flags.json',
      '{"flagrelay": 1, "flags": {"a": "1,9007199254740993]",\n"b": -9007199254740993}}',
    ],
    [
      'flags.jsonc',
      '{"flagrelay": 1, "flags": {\n"b": /* id */ 9007199254740993,}}',
    ],
    ['flags.toml', 'flagrelay = 1\nflags.b = 9_007_199_254_740_993'],
    ['flags.yml', 'flagrelay: 1\nflags: { b: 0x20000000000001 }'],
  ])('of a long number is found in %s', async (name, text) => {
    expect((await load(text, name)).problems).toMatchObject([
      { line: 2, flag: 'b', message: expect.stringContaining('Quote it') },
    ]);
  });
});

it.each([
  own("'off'"),
  own('!!str off'),
  own('10000000000000000'),
  own('9.90'),
  test('price', 'eq', '9.90'),
  own('{ variants: { enabled: false, disabled: true }, default: enabled }'),
  own('{ variants: { a: off, b: low }, default: a }'),
  own('{ variants: { enabled: true, disabled: false }, default: enabled }'),
  own('{ rules: [{ serve: off }], when_disabled: off, default: on }'),
  own('true\n  enabled: false'),
  '{ "flagrelay": 1, "flags": { "sale": "off" } }',
  test('country', 'eq', 'NO'),
  test('place', 'in', '[SE, NO]'),
  test('city', 'eq', '"Portland, OR"'),
  test('scope', 'eq', '"admin:*"'),
  test('path', 'matches', '"/docs/"'),
  test('$now', 'after', '1893456000'),
  when(
    '{ any: [{ attribute: n, op: gt, value: 9 }, { attribute: n, op: lt, value: 2 }] }',
  ),
  logic('{ in: [{ var: country }, "SE, DK"] }'),
  query('name eq "a, b" and id eq "9007199254740993"'),
  goff('disable: no'),
  cloudbees('value: off, availableValues: [off, low]'),
])('does not warn of %j', async (text) => {
  expect(await messagesOf(text)).toEqual([]);
});
