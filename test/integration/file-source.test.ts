import { renameSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { flagFile, startRelay, temporaryFolder } from '../support/relay.ts';
import { observeSource } from '../support/source.ts';

const version = (number: number) => flagFile({ version: number });

function createFolder(files: Record<string, unknown>) {
  const folder = temporaryFolder(files);
  const at = (name: string) => join(folder.path, name);
  const move = (from: string, to: string) => renameSync(at(from), at(to));
  return {
    ...folder,
    move,
    erase: (name: string) => rmSync(at(name), { recursive: true }),
    /** Makes or swaps a link in one step. */
    link(name: string, target: string) {
      symlinkSync(target, at(`${name}.new`));
      move(`${name}.new`, name);
    },
  };
}

/** It polls too seldom to matter, so only watching can find an edit. */
async function serve(
  folder: ReturnType<typeof createFolder>,
  source: object,
  poll_interval = 3600,
) {
  const main = { source: { type: 'file', ...source }, poll_interval };
  const relay = await startRelay({
    folder,
    options: { environments: { main } },
  });
  return observeSource(relay);
}

describe('a watched file', () => {
  it('is followed through renames, deletion and edits in place', async () => {
    const folder = createFolder({ 'flags.json': version(0) });
    const relay = await serve(folder, { path: 'flags.json' });
    for (const number of [1, 2]) {
      folder.write('draft', version(number));
      folder.move('draft', 'flags.json');
      await relay.reaches({ version: number });
    }

    folder.erase('flags.json');
    await relay.complains(/no such file/);
    expect(await relay.values()).toEqual({ version: 2 });
    for (const number of [3, 4]) {
      folder.write('flags.json', version(number));
      await relay.reaches({ version: number });
    }
    expect((await relay.health()).status).toBe('healthy');
  });

  it('keeps the old flags while it is truncated, half written or broken', async () => {
    const whole = (number: number) => `flagrelay: 1\nflags:\n  a: ${number}\n`;
    const folder = createFolder({ 'flags.yml': whole(1) });
    const relay = await serve(folder, { path: 'flags.yml' });
    for (const [content, cause] of [
      ['', /is empty/],
      ['flagrelay: 1\n', /flags/],
      ['flagrelay: 1\nflags:\n', /flags/],
      ['flagrelay: 1\nflags:\n  a: [', /flags\.yml:3/],
      ['\0'.repeat(32), /flags\.yml/],
    ] as const) {
      folder.write('flags.yml', content);
      await relay.complains(cause);
      expect(await relay.values()).toEqual({ a: 1 });
      folder.write('flags.yml', whole(1));
      await expect.poll(relay.health).toMatchObject({ status: 'healthy' });
    }
    expect(relay.log()).toContain('the last good flags keep serving');
    folder.write('flags.yml', whole(2));
    await relay.reaches({ a: 2 });
  });

  it('ends on the last of a burst of edits', async () => {
    const folder = createFolder({ 'flags.json': version(0) });
    const relay = await serve(folder, { path: 'flags.json' });
    for (let number = 1; number <= 50; number++) {
      folder.write('flags.json', version(number));
      await relay.values();
    }
    await relay.reaches({ version: 50 });
  });

  it('is followed after the folders above it are deleted and restored', async () => {
    const path = 'etc/app/flags.json';
    const folder = createFolder({ [path]: version(0) });
    const relay = await serve(folder, { path });
    folder.erase('etc');
    await relay.complains(/no such file/);
    for (const number of [1, 2]) {
      folder.write(path, version(number));
      await relay.reaches({ version: number });
    }
  });

  it('is followed through a link, wherever that comes to point', async () => {
    const folder = createFolder({ 'a/x': version(0), 'b/x': version(2) });
    folder.link('flags.json', 'a/x');
    const relay = await serve(folder, { path: 'flags.json' });
    folder.write('a/x', version(1));
    await relay.reaches({ version: 1 });
    folder.link('flags.json', 'b/x');
    await relay.reaches({ version: 2 });
    folder.write('b/x', version(3));
    await relay.reaches({ version: 3 });
  });

  it('is followed when a link that its own link leads through is swapped', async () => {
    const folder = createFolder({
      'app/1/x': version(0),
      'app/2/x': version(2),
    });
    folder.link('app/current', '1');
    folder.link('flags.json', 'app/current/x');
    const relay = await serve(folder, { path: 'flags.json' });
    folder.write('app/1/x', version(1));
    await relay.reaches({ version: 1 });
    folder.link('app/current', '2');
    await relay.reaches({ version: 2 });
    folder.link('app/current', 'current');
    await relay.complains(/loop/);
    folder.link('app/current', '1');
    await relay.reaches({ version: 1 });
  });
});

describe.each(['mount/flags.json', 'mount'])('the path %s', (path) => {
  it('is followed each time Kubernetes swaps ..data', async () => {
    const folder = createFolder({ 'mount/..0/flags.json': version(0) });
    folder.link('mount/..data', '..0');
    folder.link('mount/flags.json', '..data/flags.json');
    const relay = await serve(folder, { path });
    for (const number of [1, 2, 3]) {
      folder.write(`mount/..${number}/flags.json`, version(number));
      folder.link('mount/..data', `..${number}`);
      folder.erase(`mount/..${number - 1}`);
      await relay.reaches({ version: number });
    }
  });

  it('is followed when a link to a release is swapped', async () => {
    const folder = createFolder({
      'one/flags.json': version(1),
      'two/flags.json': version(2),
    });
    folder.link('mount', 'one');
    const relay = await serve(folder, { path });
    folder.link('mount', 'two');
    await relay.reaches({ version: 2 });
    folder.write('two/flags.json', version(3));
    await relay.reaches({ version: 3 });
  });
});

describe('a watched folder', () => {
  const files = { 'flags/a.json': flagFile({ a: 1 }) };

  it('gains and loses the flags of its files, in new subfolders too', async () => {
    const folder = createFolder(files);
    const relay = await serve(folder, { path: 'flags' });
    for (const b of [1, 2]) {
      folder.write('flags/team/shop/b.yml', `flags: { b: ${b} }`);
      await relay.reaches({ a: 1, b });
    }
    folder.erase('flags/team');
    await relay.reaches({ a: 1 });
  });

  it('keeps all its flags while one file is empty or repeats a flag', async () => {
    const folder = createFolder({ ...files, 'flags/b.yml': 'flags: {b: 1}' });
    const relay = await serve(folder, { path: 'flags' });
    folder.write('flags/b.yml', '');
    await relay.complains(/b\.yml.*is empty/);
    folder.write('flags/b.yml', 'flags: {a: 2}');
    await relay.complains(/already defined in \S*flags.a\.json/);
    expect(await relay.values()).toEqual({ a: 1, b: 1 });
  });

  it('is followed after it is deleted and restored', async () => {
    const folder = createFolder(files);
    const relay = await serve(folder, { path: 'flags' });
    folder.erase('flags');
    await relay.complains(/no such file/);
    expect(await relay.values()).toEqual({ a: 1 });
    for (const a of [2, 3]) {
      folder.write('flags/a.json', flagFile({ a }));
      await relay.reaches({ a });
    }
  });
});

it('finds edits by polling alone, with `polling`', async () => {
  const folder = createFolder({ 'flags.json': version(0) });
  const relay = await serve(folder, { path: 'flags.json', polling: true }, 0.1);
  for (const number of [1, 2]) {
    folder.write('flags.json', version(number));
    await relay.reaches({ version: number });
  }
});
