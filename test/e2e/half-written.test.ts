// Files that are written slowly, against the default quiet period.
import { appendFileSync, renameSync, rmSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it, onTestFinished } from 'vitest';
import { admin, adminOf } from '../support/admin.ts';
import { command, launch, type Folder } from '../support/process.ts';
import { startRelay, temporaryFolder } from '../support/relay.ts';
import { observeSource } from '../support/source.ts';

const start = 'flagrelay: 1\nflags:\n  limit: ';

/** Takes each step after a pause, as a slow writer does. */
async function slowly(...steps: (() => unknown)[]) {
  for (const step of steps) {
    await sleep(200);
    step();
  }
}

/** Writes a limit of 5000, by way of 5, 50 and 500. */
function writeSlowly(
  folder: Folder,
  afterEach: (path: string) => unknown = () => {},
) {
  const path = folder.write('flags.yml', `${start}5`);
  afterEach(path);
  const append = () => {
    appendFileSync(path, '0');
    afterEach(path);
  };
  return slowly(append, append, append);
}

async function serve(folder: Folder, source = {}, environment = {}) {
  const main = {
    source: { type: 'file', path: 'flags.yml', ...source },
    poll_interval: 3600,
    ...environment,
  };
  const options = { admin, environments: { main } };
  const relay = observeSource(
    await startRelay({ folder, options, waitsForQuiet: true }),
  );
  return {
    ...relay,
    /** Every distinct answer until `wanted` is served. */
    async valuesUntil(wanted: object) {
      const seen = new Set<string>();
      await expect
        .poll(async () => {
          const values = await relay.values();
          seen.add(JSON.stringify(values));
          return values;
        })
        .toEqual(wanted);
      return [...seen].map((text) => JSON.parse(text));
    },
  };
}

const createFolder = () => temporaryFolder({ 'flags.yml': `${start}1` });
const whole = { limit: 5000 };

describe('a file that is written in place', () => {
  it('is served whole by the watcher, however it is saved', async () => {
    const folder = createFolder();
    const path = join(folder.path, 'flags.yml');
    const relay = await serve(folder);
    for (const save of [
      () => writeSlowly(folder),
      () =>
        slowly(
          () => rmSync(path),
          () => {},
        ).then(() => writeSlowly(folder)),
      () => {
        renameSync(path, `${path}~`);
        return writeSlowly(folder, () =>
          utimesSync(path, 0, new Date(2099, 0)),
        );
      },
    ]) {
      const [seen] = await Promise.all([relay.valuesUntil(whole), save()]);
      expect(seen).toEqual([{ limit: 1 }, whole]);
      folder.replace('flags.yml', `${start}1`);
      await relay.reaches({ limit: 1 });
    }
    expect(await relay.metrics()).toContain(
      'source_errors_total{environment="main"} 0',
    );
  });

  it('is served whole by polling', async () => {
    const folder = createFolder();
    const relay = await serve(
      folder,
      { polling: true },
      { poll_interval: 0.05 },
    );
    const [seen] = await Promise.all([
      relay.valuesUntil(whole),
      writeSlowly(folder),
    ]);
    expect(seen).toEqual([{ limit: 1 }, whole]);
  });

  it('is served whole after a webhook', async () => {
    const folder = createFolder();
    const relay = await serve(folder, { polling: true });
    const writing = writeSlowly(folder);
    await relay.post('/hook/main', '');
    expect(await relay.values()).toEqual(whole);
    await writing;
  });

  it('is served whole after SIGHUP', async () => {
    const folder = createFolder();
    folder.write('old.yml', `${start}1`);
    const relay = await serve(folder, { path: 'old.yml' });
    const writing = writeSlowly(folder);
    const source = { type: 'file', path: 'flags.yml', polling: true };
    await relay.reload({ environments: { main: { source } } });
    expect(await relay.values()).toEqual(whole);
    await writing;
  });

  it('is served whole by a relay that starts meanwhile', async () => {
    const folder = createFolder();
    folder.write('options.json', {
      host: '127.0.0.1',
      ...Object.fromEntries(
        ['http', 'grpc', 'diag'].map((name) => [name, { port: 0 }]),
      ),
      environments: {
        main: {
          source: { type: 'file', path: 'flags.yml', polling: true },
          poll_interval: 3600,
        },
      },
    });
    const write = () => folder.write('flags.yml', `${start}5`);
    write();
    const writer = setInterval(write, 100);
    onTestFinished(() => clearInterval(writer));
    const relay = launch([process.execPath, command, '-c', 'options.json'], {
      cwd: folder.path,
    });
    onTestFinished(async () => void (await relay.stop()));
    // It warns of this just before it reads the flags.
    await relay.waitFor(/has no keys/);
    clearInterval(writer);
    await writeSlowly(folder);
    const [, port] = await relay.waitFor(/"http":(\d+)/);
    const response = await fetch(`http://127.0.0.1:${port}/v1/values`);
    expect(await response.json()).toEqual(whole);
  });

  it('is neither recorded nor edited in part by the management API', async () => {
    const folder = createFolder();
    const relay = await serve(folder);
    const call = adminOf(relay, 'main');
    await call('GET', '/flags');
    const writing = writeSlowly(folder);
    expect((await call('PUT', '/flags/added', { default: 'on' })).status).toBe(
      201,
    );
    await writing;
    expect(await relay.values()).toEqual({ ...whole, added: true });
    const history = JSON.stringify((await call('GET', '/history')).body);
    expect(history).toMatch(/:5000[,}]/);
    expect(history).not.toMatch(/:50{0,2}[,}]/);
  });

  it('is reported if it never goes quiet, and served once it does', async () => {
    const folder = createFolder();
    const relay = await serve(folder);
    const path = folder.write('flags.yml', `${start}5000`);
    const writer = setInterval(() => appendFileSync(path, '\n'), 100);
    onTestFinished(() => clearInterval(writer));
    await relay.complains(/flags\.yml: this keeps changing/);
    await expect.poll(relay.log).toMatch(/keep serving.*keeps changing/);
    expect(await relay.values()).toEqual({ limit: 1 });
    clearInterval(writer);
    await relay.reaches(whole);
    expect((await relay.health()).status).toBe('healthy');
  });
});

it('serves a folder only once all its files have arrived', async () => {
  const folder = temporaryFolder({ 'flags/a.yml': `${start}1` });
  const relay = await serve(folder, { path: 'flags' });
  const all = { limit: 1, b: 1, c: 1, d: 1 };
  const [seen] = await Promise.all([
    relay.valuesUntil(all),
    slowly(
      () => folder.write('flags/b.yml', 'flags: {b: 1}'),
      () => folder.replace('flags/c.yml', 'flags: {c: 1}'),
      () => folder.write('flags/team/d.yml', 'flags: {d: 1}'),
    ),
  ]);
  expect(seen).toEqual([{ limit: 1 }, all]);
});

it('reloads no options file that still lacks its keys', async () => {
  const open = [
    'host: 127.0.0.1',
    ...['http', 'grpc', 'diag'].map((name) => `${name}: {port: 0}`),
    'environments:\n  main:\n    source: {type: file, path: flags.yml}\n',
  ].join('\n');
  const keys = '    keys: {server: [key]}\n';
  const folder = createFolder();
  const path = folder.write('options.yml', open + keys);
  const relay = launch([process.execPath, command, '-c', path]);
  onTestFinished(async () => void (await relay.stop()));
  const [, port] = await relay.waitFor(/"http":(\d+)/);

  folder.write('options.yml', open);
  relay.child.kill('SIGHUP');
  await slowly(() => appendFileSync(path, keys));
  await relay.waitFor(/options reloaded/);
  expect((await fetch(`http://127.0.0.1:${port}/v1/values`)).status).toBe(401);
});
