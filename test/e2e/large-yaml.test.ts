import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { admin, adminOf } from '../support/admin.ts';
import { capped } from '../support/memory.ts';
import type { Relay } from '../support/process.ts';
import { runCommand, startRelay, temporaryFolder } from '../support/relay.ts';

// From 64 KiB on, YAML is parsed in a thread.
const padding = `\n# ${'-'.repeat(64 * 1024)}\n`;
const head = 'flagrelay: 1\nflags:\n';
const environmentOf = (path: string) => ({ source: { type: 'file', path } });

it('gives the values that a small file gives', async () => {
  const text = `${head}
  base: &base
    variants:
      a: { __proto__: 1, 1.10: [~, no, 0x1f, 1e3, 2027-01-01], é: "\\ud83d😀" }
      b:
        text: |
          two
          lines
    default: a
  merged: { <<: *base, default: b }
`;
  const relay = await startRelay({
    files: { 'small.yml': text, 'large.yml': text + padding },
    options: {
      environments: {
        small: environmentOf('small.yml'),
        large: environmentOf('large.yml'),
      },
    },
  });
  const valuesOf = async (id: string) =>
    (await relay.get(`/env/${id}/v1/values`)).text();
  const large = await valuesOf('large');
  expect(large).toContain('"__proto__":1,"1.10":[null,"no",31,1000,');
  expect(large).toBe(await valuesOf('small'));
});

it.each([
  ['a syntax error', '  a: 1\n b: 2', '4:1'],
  ['a repeated key', '  é😀: 1\n  é😀: 2', '4:3'],
  ['a merge conflict', '<<<<<<< ours\n  a: 1', '3:1'],
  ['deep nesting', `  a: ${'['.repeat(70)}${']'.repeat(70)}`, '3:68'],
  ['no flag document', '  - a', '3:3'],
  [
    'problems in flags',
    '  a: &a { defualt: on }\n  b: *a\n  1.10:\n    rules:\n      - serve: nope',
    '3:11',
  ],
])('places %s as in a small file', async (_, flags, place) => {
  const [small, large] = await Promise.all(
    ['\n', padding].map((tail) => {
      const folder = temporaryFolder({ 'flags.yml': head + flags + tail });
      return runCommand(['validate', 'flags.yml'], { cwd: folder.path });
    }),
  );
  expect(large.stdout + large.stderr).toContain(`flags.yml:${place}: `);
  expect(large).toEqual(small);
});

const listOf = (count: number) => `x-list:\n${'- a\n'.repeat(count)}`;

function serveCapped(files: object = {}, environments: object = {}) {
  return startRelay({
    files: { 'flags.yml': `${head}  a: 1\n`, ...files },
    options: {
      admin,
      environments: { main: environmentOf('flags.yml'), ...environments },
    },
    env: capped(64),
  });
}

it('keeps the last good flags when the thread runs out of memory', async () => {
  const relay = await serveCapped();
  relay.folder.replace('flags.yml', `${head}  a: 2\n${listOf(1_000_000)}`);
  await relay.waitFor(/cannot load flags/);
  expect(relay.log()).toMatch(/flags\.yml: .*memory.*JSON/);
  expect((await relay.evaluate('a')).value).toBe(1);
  relay.folder.replace('flags.yml', `${head}  a: 3${padding}`);
  await expect.poll(async () => (await relay.evaluate('a')).value).toBe(3);
});

it('places a problem in a file whose tree only the thread has room for', async () => {
  // Another environment takes much of the main thread's heap.
  const ballast = { flagrelay: 1, flags: { a: 'x'.repeat(8_000_000) } };
  const relay = await serveCapped(
    { 'ballast.json': ballast },
    { ballast: environmentOf('ballast.json') },
  );
  const faulty = `${head}  a: 2\n  b: { default: nope }\n${listOf(60_000)}`;
  relay.folder.replace('flags.yml', faulty);
  await relay.waitFor(/flags\.yml:4:17: |cannot load flags/);
  expect(relay.log()).toContain('flags.yml:4:17: ');
  expect(await (await relay.get('/env/main/v1/values/a')).text()).toMatch('2');
});

describe('an edit to a large file', () => {
  const textOf = ({ folder }: Relay) =>
    readFileSync(join(folder.path, 'flags.yml'), 'utf8');

  it('changes its own lines only', async () => {
    const withFlag = (name: string) =>
      `${head}  __proto__: 1\n  a:\n    default: ${name} # why\n${padding}`;
    const relay = await serveCapped({ 'flags.yml': withFlag('on') });
    const edit = await adminOf(relay, 'main')('PUT', '/flags/a', {
      default: 'off',
    });
    expect(edit.status).toBe(200);
    expect(textOf(relay)).toBe(withFlag('off'));
    expect((await relay.evaluate('a')).value).toBe(false);
  });

  it('is refused as in a small one', async () => {
    const text = `${head}  a: &a\n    default: on\n  b: *a\n${padding}`;
    const relay = await serveCapped({ 'flags.yml': text });
    const edit = await adminOf(relay, 'main')('PUT', '/flags/a', {
      default: 'off',
    });
    expect([edit.status, textOf(relay)]).toEqual([409, text]);
    expect(edit.body.detail).toContain('anchor');
  });

  it('is refused when the thread runs out of memory', async () => {
    const source = { type: 'file', path: 'flags.yml', polling: true };
    const relay = await serveCapped(
      {},
      { main: { source, poll_interval: 3600 } },
    );
    relay.folder.replace('flags.yml', `${head}  a: 2\n${listOf(300_000)}`);
    const edit = await adminOf(relay, 'main')('PUT', '/flags/a', {
      default: 'off',
    });
    expect(edit.status).toBe(413);
    expect(edit.body.detail).toContain('not enough memory');
    expect((await relay.evaluate('a')).value).toBe(1);
  });
});

it("parses a CloudBees folder's large files in the thread too", async () => {
  const experiment = (value: boolean) =>
    `type: experiment\nflag: a\nvalue: ${value}\n`;
  const path = 'cloudbees/experiments/a.yaml';
  const relay = await startRelay({
    files: { [path]: experiment(true) + padding },
    options: { environments: { main: environmentOf('cloudbees') } },
    env: capped(64),
  });
  expect((await relay.evaluate('a')).value).toBe(true);
  relay.folder.replace(path, experiment(false) + listOf(300_000));
  await relay.waitFor(/a\.yaml: there is not enough memory to parse/);
  expect((await relay.evaluate('a')).value).toBe(true);
});
