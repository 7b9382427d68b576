import { describe, expect, it } from 'vitest';
import { parseFile } from './parse.ts';
import { defaultDocumentLimits } from './syntax.ts';

function parse(name, content, limits = {}) {
  return parseFile(
    { name, bytes: Buffer.from(content) },
    { ...defaultDocumentLimits, ...limits },
  );
}

describe('encodings', () => {
  const text = 'greeting: héllo 🚩\r\nlines: |\r\n  a\r\n  b\r\n';
  const utf16 = (content) => Buffer.from(content, 'utf16le');

  it.each([
    ['UTF-8', Buffer.from(text)],
    ['UTF-8 with a mark', Buffer.from(`\ufeff${text}`)],
    ['UTF-16 LE', utf16(text)],
    ['UTF-16 LE with a mark', utf16(`\ufeff${text}`)],
    ['UTF-16 BE', utf16(text).swap16()],
    ['UTF-16 BE with a mark', utf16(`\ufeff${text}`).swap16()],
    ['bare carriage returns', Buffer.from(text.replaceAll('\n', ''))],
  ])('reads %s', (_, bytes) => {
    expect(parse('a.YML', bytes).value).toEqual({
      greeting: 'héllo 🚩',
      lines: 'a\nb\n',
    });
  });

  it('names the place of a byte from a legacy code page', () => {
    const bytes = Buffer.from('a: 1\nb: café\n', 'latin1');
    expect(() => parse('a.yml', bytes)).toThrow(
      /^a\.yml:2:7: .*legacy code page/,
    );
  });
});

describe('JSON', () => {
  it('keeps plain JSON as it was written', () => {
    const text = '{ "a": 1.0,\n  "b": [] }';
    expect(parse('a.json', text).json).toBe(text);
  });

  it('takes comments and trailing commas, and gives plain JSON', () => {
    const text = '// top\n{"a": [1, /* two */ 2,], "b": "//,]", // end\n}';
    const { value, json } = parse('a.json', text);
    expect(value).toEqual({ a: [1, 2], b: '//,]' });
    expect(JSON.parse(json)).toEqual(value);
  });

  it.each([
    ['{"a": 1,\n "a": 2}', /^a\.json:2:2: the key "a" appears twice/],
    ['{"a": 1\n "b": 2}', /^a\.json:2:2: .*comma expected/],
    ["{'a': 1}", /^a\.json:1:2: .*double quotes/],
    ['{"a": [1', /ends too early/],
    ['{"a": 1e999}', /too large/],
    ['{"a": NaN}', /^a\.json:1:7: .*without quotes/],
    ['<!doctype html>', /HTML/],
    ['['.repeat(100_000), /^a\.json:1:65: .*limits\.nesting/],
  ])('refuses bad input %#', (text, message) => {
    expect(() => parse('a.json', text)).toThrow(message);
  });
});

describe('YAML', () => {
  it('reads version 1.2, where on and NO are text', () => {
    expect(parse('a.yml', 'a: [on, NO, 2027-01-15]\n1.10: x').value).toEqual({
      a: ['on', 'NO', '2027-01-15'],
      '1.10': 'x',
    });
  });

  it('merges anchors, with own keys and earlier merges winning', () => {
    const text =
      'a: &a {x: 1, y: 1}\nb: &b {y: 2, z: 2}\nc: {x: 3, <<: [*a, *b]}';
    expect(parse('a.yml', text).value.c).toEqual({ x: 3, y: 1, z: 2 });
  });

  it('lets a thousand flags share one anchor', () => {
    const uses = Array.from({ length: 1000 }, (_, index) => `f${index}: *a`);
    const { value } = parse('a.yml', ['a: &a {x: 1}', ...uses].join('\n'));
    expect(value.f999).toEqual({ x: 1 });
  });

  it('refuses aliases that expand without end', () => {
    const levels = Array.from(
      { length: 30 },
      (_, level) => `l${level + 1}: &l${level + 1} [*l${level}, *l${level}]`,
    );
    expect(() => parse('a.yml', ['l0: &l0 x', ...levels].join('\n'))).toThrow(
      'limits.yaml_alias_bytes',
    );
  });

  it('counts the depth that an alias brings', () => {
    const text = 'a: &a [[1]]\nb: [*a]';
    expect(parse('a.yml', text, { nesting: 4 }).value.b).toEqual([[[1]]]);
    expect(() => parse('a.yml', text, { nesting: 3 })).toThrow(
      /^a\.yml:2:5: .*limits\.nesting/,
    );
  });

  it.each([
    ['a: 1\na: 2', /^a\.yml:2:1: the key "a" appears twice/],
    ['a:\n\tb: 1', /^a\.yml:2:1: .*Tabs/],
    ['a: &a [*a]', /names no anchor/],
    ['a: 1\n---\nb: 2', /^a\.yml:2:1: a second YAML document/],
    ['a: [007]', /^a\.yml:1:5: .*leading zero/],
    ['a: .inf', /JSON cannot carry/],
    ['a: “on”', /curly quotes/],
    ['a:\n\u00a0\u00a0b: 1', /^a\.yml:2:1: .*space/],
    ['a:\u00a01\nb: 2', /^a\.yml:1:3: .*non-breaking space/],
    ['```yaml\na: 1\n```', /Markdown code fence/],
    ['a: !Ref b', /^a\.yml:1:4: .*!Ref/],
    ['a: 1\n<<<<<<< HEAD\nb: 2', /^a\.yml:2:1: a merge conflict/],
    [`a: ${'['.repeat(20_000)}`, /^a\.yml:1:/],
  ])('refuses bad input %#', (text, message) => {
    expect(() => parse('a.yml', text)).toThrow(message);
  });
});

describe('TOML', () => {
  it('gives dates as ISO text', () => {
    const { value } = parse('a.toml', '[a]\nat = 2027-01-15T09:00:00+01:00');
    expect(Date.parse(value.a.at)).toBe(Date.UTC(2027, 0, 15, 8));
  });

  it('names the place of a fault', () => {
    expect(() => parse('a.toml', 'a = 1\nb = ?')).toThrow(
      /^a\.toml:2:5: this is not valid TOML/,
    );
  });
});

describe.each([
  ['a.yml', 'top:\n  list:\n    - 1\n    - {name: x}', [4, 14], [4, 8]],
  ['a.json', '{"top": {\n"list": [1,\n  {"name": "x"}]}}', [3, 12], [3, 4]],
  [
    'a.toml',
    'name = 1\n[[top.list]]\n[[top.list]]\nname = "x"',
    [4, 1],
    [4, 1],
  ],
])('positions in %s', (name, text, value, key) => {
  const at = (...request) => {
    const { line, column } = parse(name, text).locator()(...request);
    return [line, column];
  };

  it('finds a value and its key', () => {
    expect(at(['top', 'list', 1, 'name'])).toEqual(value);
    expect(at(['top', 'list', 1, 'name'], true)).toEqual(key);
  });

  it('falls back to the nearest key', () => {
    expect(at(['top', 'missing'])).toEqual(at(['top'], true));
  });
});

it.each([
  ['a.yml', '__proto__: {polluted: true}'],
  ['a.json', '{"__proto__": {"polluted": true},}'],
  ['a.toml', '[__proto__]\npolluted = true'],
])('keeps __proto__ as a key in %s', (name, text) => {
  const { value } = parse(name, text);
  expect(Object.keys(value)).toEqual(['__proto__']);
  expect(value.polluted).toBeUndefined();
});
