// A lone node, with a source whose timing the test sets.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { pino } from 'pino';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { temporaryFolder } from '../../../../test/support/relay.ts';
import { Registry } from '../environments/registry.ts';
import { optionsSchema, resolveOptions } from '../options/schema.ts';
import { SyncStorage } from './storage.ts';

const log = pino({ enabled: false });
const remote = { type: 'http', url: 'http://127.0.0.1/flags' };
const local = { type: 'file', path: '/flags.json' };

function buildVersion(version, flags = {}) {
  const value = { flagrelay: 1, flags: Object.assign(flags, { version }) };
  const locator = () => () => ({ file: 'flags.json', line: 3, column: 7 });
  return { parsed: { value, locator }, etag: `"${version}"` };
}

/** A version that calls `onRead` with the index of each flag that is read. */
function buildWatchedVersion(version, onRead) {
  // Each look at the clock finds that a slice has run out.
  let now = Date.now();
  const clock = vi.spyOn(Date, 'now').mockImplementation(() => (now += 5));
  onTestFinished(() => clock.mockRestore());
  const flags = Array.from({ length: 20 }, (_, index) => [
    `flag-${index}`,
    {
      get default() {
        onRead(index);
        return 'on';
      },
    },
  ]);
  const snapshot = buildVersion(version, Object.fromEntries(flags));
  return { ...snapshot, parsed: { ...snapshot.parsed, json: `${version}` } };
}

async function startNode(source, data_dir?) {
  const node = {
    upstream: buildVersion(1),
    /** Holds up the next fetch's answer. */
    answer: undefined,
    fetches: 0,
    served: [],
    announced: [],
  };
  const createSource = () => ({
    async fetch(current) {
      const { upstream, answer } = node;
      node.answer = undefined;
      node.fetches++;
      await answer;
      if (!upstream) throw new Error('the upstream is down');
      return upstream.etag === current?.etag ? undefined : upstream;
    },
    watch: (listener) => Object.assign(node, listener),
  });
  const resolve = (poll_interval) =>
    resolveOptions(
      optionsSchema.parse({
        data_dir,
        environments: { shop: { source, poll_interval } },
      }),
    );
  const storage = new SyncStorage(resolve(3600), log);
  const registry = new Registry((id, options) =>
    storage.create(id, options, log, createSource),
  );
  const readVersion = (flags) => flags.evaluate('version').value;
  registry.on('change', ({ current }) =>
    node.served.push(readVersion(current.flags)),
  );
  registry.on('announce', (_, ...sets) =>
    node.announced.push(sets.slice(0, 2).map(readVersion)),
  );
  onTestFinished(() => (registry.close(), storage.close()));
  const reload = (seconds) => registry.configure(resolve(seconds).environments);
  await storage.open();
  await reload(3600);
  const [environment] = registry.environments;
  await environment.refresh();
  node.fetches = 0;
  return Object.assign(node, { environment, reload });
}

function holdAnswer(node) {
  let release;
  node.answer = new Promise((resolve) => (release = resolve));
  return release;
}

describe('a push', () => {
  it('is served and announced without a fetch', async () => {
    const node = await startNode(remote);
    node.onSnapshot(buildVersion(2));
    await expect.poll(() => node.announced).toEqual([[1, 2]]);
    node.onSnapshot(buildVersion(3));
    node.onSnapshot(buildVersion(4));
    await expect.poll(() => node.served).toEqual([1, 2, 4]);
    expect(node.fetches).toBe(0);
  });

  it('that does not compile is reported with its position', async () => {
    const node = await startNode(remote);
    const broken = buildVersion(2);
    broken.parsed.value.flags = [];
    node.onSnapshot(broken);
    await expect
      .poll(() => node.environment.health.records.join())
      .toContain('[error] flags.json:3:7: ');
    expect(node.served).toEqual([1]);
  });

  it('gives way to a fetch that it overlaps', async () => {
    const node = await startNode(remote);
    node.upstream = buildVersion(3);
    const release = holdAnswer(node);
    node.onChange();
    await expect.poll(() => node.fetches).toBe(1);
    node.onSnapshot(buildVersion(2));
    release();
    await expect.poll(() => node.fetches).toBe(2);
    expect(node.served).toEqual([1, 3]);
  });

  it.each([
    ['a refresh', (node) => node.environment.refresh()],
    ['a later hint', (node) => node.onChange()],
  ])('does not stand in for the fetch of %s', async (_, ask) => {
    const node = await startNode(remote);
    node.upstream = buildVersion(3);
    node.onSnapshot(buildVersion(2));
    await ask(node);
    await expect.poll(() => node.served).toEqual([1, 3]);
  });

  it('waits for an older document that is still compiling', async () => {
    const node = await startNode(remote);
    node.onSnapshot(
      buildWatchedVersion(2, (index) => {
        if (index === 5) node.onSnapshot(buildVersion(3));
      }),
    );
    await expect.poll(() => node.served).toEqual([1, 2, 3]);
  });
});

it('lets other work run between flags, and serves the old ones meanwhile', async () => {
  const node = await startNode(remote);
  const seen = [];
  node.upstream = buildWatchedVersion(2, async () => {
    await nextTurn();
    seen.push(node.served.at(-1));
  });
  await node.environment.refresh();
  expect(seen.slice(0, 10)).toEqual(Array(10).fill(1));
  expect(node.served).toEqual([1, 2]);
});

describe('a reload of the options', () => {
  it('does not go back to a file that was edited while it compiled', async () => {
    const node = await startNode(local);
    const release = holdAnswer(node);
    const reloaded = node.reload(7200);
    node.upstream = buildVersion(2);
    await node.environment.refresh();
    release();
    await reloaded;
    await node.environment.refresh();
    expect([node.served, node.announced]).toEqual([[1, 2], [[1, 2]]]);
  });

  it('does not go back to an older copy on disk', async () => {
    const folder = temporaryFolder();
    const node = await startNode(remote, folder.path);
    const snapshots = join(folder.path, 'snapshots');
    const listCopies = () =>
      readdirSync(snapshots).filter((name) => name.endsWith('.snapshot'));
    await expect.poll(listCopies).toHaveLength(1);
    const copy = join(snapshots, listCopies()[0]);
    const older = readFileSync(copy);
    node.upstream = buildVersion(2);
    await node.environment.refresh();
    await expect.poll(() => readFileSync(copy).equals(older)).toBe(false);
    writeFileSync(copy, older);
    node.upstream = undefined;
    await node.reload(7200);
    expect(await node.environment.refresh()).toBe(false);
    expect(node.served).toEqual([1, 2]);
  });
});
