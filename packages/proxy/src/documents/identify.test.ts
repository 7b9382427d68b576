import { compile } from '@flagrelay/core';
import { describe, expect, it } from 'vitest';
import { compileSnapshot } from '../sync/compile.ts';
import { parseFile } from './parse.ts';
import { defaultDocumentLimits } from './syntax.ts';

function load(text, previous?) {
  const file = { name: 'flags.yml', bytes: Buffer.from(text) };
  const parsed = parseFile(file, defaultDocumentLimits);
  return compileSnapshot(parsed, {}, { previous });
}

it.each([
  ['{ apiVersion: v1, kind: ConfigMap, data: {} }', 'ConfigMap. Mount it'],
  ['{ apiVersion: apps/v1, kind: Deployment }', 'Kubernetes resource'],
  ['environments: { a: { source: { type: file } } }', 'Pass it with -c'],
  ['retriever: { kind: file }', 'its retriever names'],
  ['{ name: shop, scripts: {} }', 'package.json'],
  ['f: { a: { v: 3, t: 2 } }', 'Download config_v6.json'],
  ['a: { true: x, false: y, default: y }', 'before its version 1.0'],
  ['features: [{ name: a, strategies: [] }]', 'Unleash'],
  ['features: { a: { defaultValue: 1 } }', 'GrowthBook'],
  ['items: [{ key: a, variations: [] }]', '"launchdarkly" source'],
  ['message: Unauthorized', 'error response'],
  ['[a, b]', 'is a list. A Flagrelay file is a map'],
  ['a: { b: [] }', 'fits no flag format. A Flagrelay file has'],
])('says what %j is', async (text, words) => {
  await expect(load(text)).rejects.toThrow(words);
});

it.each([
  [
    '{ a: 7, b: { default: on } }',
    'put the map under "flags"',
    (text) => `{"flagrelay": 1, "flags": ${text}}`,
  ],
  [
    'flags: { a: 7 }',
    'add "flagrelay": 1',
    (text) => `"flagrelay": 1\n${text}`,
  ],
])('shows how to make %j a Flagrelay file', async (text, words, follow) => {
  await expect(load(text)).rejects.toThrow(words);
  expect((await load(follow(text))).flags.evaluate('a').value).toBe(7);
});

describe('a bare "flags:"', () => {
  const bare = 'flagrelay: 1\nflags:\n  # none yet\n';

  it('has no flags, and is forwarded as an empty map', async () => {
    const { snapshot, problems } = await load(bare);
    expect(snapshot.text).toBe('{"flagrelay":1,"flags":{}}');
    expect(problems).toEqual([]);
  });

  it('removes no flags, since the file may be half written', async () => {
    const previous = compile({ flagrelay: 1, flags: { a: 1 } });
    await expect(load(bare, previous)).rejects.toThrow('write "flags: {}"');
  });
});
