// What each release stored must open whole in this one. If a test here fails,
// add a migration: the samples never change. See docs/compatibility.md.
import { createHash, createHmac } from 'node:crypto';
import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import {
  ann,
  connectedTo,
  exporters,
  largeValue,
  ledgerOn,
  resultsOn,
  startInPage,
  startWith,
  valuesInPage,
  type EnvironmentId,
} from '../samples/setup.ts';
import { adminOf } from '../support/admin.ts';
import { describeInBrowser } from '../support/browser.ts';
import { startCollector } from '../support/collector.ts';
import { launchDynamodb } from '../support/dynamodb.ts';
import { collectorPath, featureEvent } from '../support/events.ts';
import {
  launchMongodb,
  mongodbProgram,
  withCollection,
} from '../support/mongodb.ts';
import { root, type Folder, type Relay } from '../support/process.ts';
import { launchRedis } from '../support/redis.ts';
import {
  runCommand,
  startUpstream,
  temporaryFolder,
} from '../support/relay.ts';
import { describeWith, findProgram } from '../support/requirements.ts';
import { startProvider } from '../support/server-provider.ts';
import { openApp } from '../support/web-provider.ts';

const stored = join(root, 'test/fixtures/stored');
const cached = ['shop', 'configcat', 'managed'] as const;

/** A server that is down, so that all flags must come from a sample. */
async function outage(): Promise<string> {
  const { url } = await startUpstream((_, response) =>
    response.writeHead(503, { 'access-control-allow-origin': '*' }).end(),
  );
  return url;
}

/** Written out here, so that a change to the product's naming fails a test. */
function fileLedgerName(path: string): string {
  const hash = createHash('sha256').update(`4:file${path.length}:${path}`);
  return `${hash.digest('hex').slice(0, 24)}.json`;
}

function cut(bytes: Buffer, count: number): Buffer[] {
  const size = Math.ceil(bytes.length / count);
  return Array.from({ length: count }, (_, index) =>
    bytes.subarray(index * size, (index + 1) * size),
  );
}

describe.each(readdirSync(stored))('what %s stored', (release) => {
  const pathOf = (name: string): string => join(stored, release, name);
  const sample = (name: string) =>
    JSON.parse(readFileSync(pathOf(name), 'utf8'));

  /** A folder with copies of samples, each under the name that is its key. */
  function restore(copies: Record<string, string>): Folder {
    const folder = temporaryFolder();
    for (const [to, from] of Object.entries(copies)) {
      cpSync(pathOf(from), join(folder.path, to), { recursive: true });
    }
    return folder;
  }

  async function expectWhole(
    relay: Relay,
    ids: readonly EnvironmentId[],
  ): Promise<void> {
    await relay.ready();
    for (const id of ids) {
      expect(await resultsOn(relay, id), id).toMatchObject(
        sample(`expected/${id}.json`),
      );
      if (id !== 'managed' && id !== 'edited') continue;
      expect(await ledgerOn(relay, id), id).toMatchObject(
        sample(`expected/${id}-ledger.json`),
      );
    }
  }

  it('validates the flag file', async () => {
    expect(await runCommand(['validate', pathOf('flags.yml')])).toMatchObject({
      status: 0,
      stderr: '',
    });
  });

  it('serves the flag file, and restores a version from its history', async () => {
    const folder = restore({ 'flags.yml': 'flags.yml' });
    const name = fileLedgerName(join(folder.path, 'flags.yml'));
    folder.write(
      `data/ledgers/${name}`,
      readFileSync(pathOf('file-ledger.json')),
    );
    const relay = await startWith(
      ['edited'],
      await outage(),
      { data_dir: 'data' },
      { folder },
    );
    await expectWhole(relay, ['edited']);
    await adminOf(relay, 'edited')('POST', '/history/4/restore');
    await expect
      .poll(async () => (await relay.evaluate('mistake')).value)
      .toBe(true);
  });

  describeWith(
    { 'redis-server': findProgram('redis-server') },
    'with Redis',
    () => {
      it('serves the cache entries, from under their keys', async () => {
        const redis = await launchRedis();
        onTestFinished(redis.dispose);
        await redis.command(
          'MSET',
          ...Object.entries<string>(sample('cache.json')).flat(),
        );
        const options = { cache: redis.cache, offline: { enabled: true } };
        await expectWhole(
          await startWith(cached, await outage(), options),
          cached,
        );
      });

      it("serves data_dir's snapshots and managed document, and signs with the stored webhook secret", async () => {
        const redis = await launchRedis();
        onTestFinished(redis.dispose);
        const proxy = await startUpstream(({ method }, response) =>
          response.writeHead(method === 'POST' ? 200 : 503).end(),
        );
        const options = { cache: redis.cache, data_dir: 'data' };
        const relay = await startWith(cached, proxy.url, options, {
          folder: restore({ data: 'data' }),
        });
        await expectWhole(relay, cached);

        await adminOf(relay, 'managed')('POST', '/flags', {
          key: 'new',
          default: 'on',
        });
        const delivery = () =>
          proxy.requests.find(({ url }) => url === 'http://hooks.test/ci');
        await expect.poll(delivery).toBeDefined();
        const { body, headers } = delivery()!;
        const digest = createHmac('sha256', 'sample-secret')
          .update(body)
          .digest('hex');
        expect(headers['x-hub-signature-256']).toBe(`sha256=${digest}`);
      });
    },
  );

  describeWith({ MongoDB: mongodbProgram }, 'with MongoDB', () => {
    it('serves the cache entries, from under their keys', async () => {
      const { cache, dispose } = await launchMongodb();
      onTestFinished(dispose);
      const items = Object.entries<string>(sample('cache.json')).map(
        ([key, text]) => ({ key, payload: Buffer.from(text) }),
      );
      await withCollection(cache, (collection) => collection.insertMany(items));
      const options = { cache, offline: { enabled: true } };
      await expectWhole(
        await startWith(cached, await outage(), options),
        cached,
      );
    });
  });

  // The sample has one chunk. A dozen tell index order from the keys' text order.
  it.each([1, 12])(
    "serves DynamoDB's items, with a large entry in %i chunks",
    async (count) => {
      const table = await launchDynamodb();
      onTestFinished(table.dispose);
      for (const { payload, ...item } of sample('dynamodb.json')) {
        const bytes = payload && Buffer.from(payload.B, 'base64');
        const [, slot] = /^(.*#)0$/.exec(item.key.S) ?? [];
        if (!bytes) {
          await table.put({ ...item, chunks: { N: String(count) } });
          continue;
        }
        for (const [index, B] of cut(bytes, slot ? count : 1).entries()) {
          const key = slot ? { S: `${slot}${index}` } : item.key;
          await table.put({ ...item, key, payload: { B } });
        }
      }
      const options = { cache: table.cache, offline: { enabled: true } };
      const relay = await startWith(
        ['shop', 'configcat', 'large'],
        await outage(),
        options,
      );
      await expectWhole(relay, ['shop', 'configcat']);
      const { value } = await relay.evaluate(
        'large',
        {},
        { 'x-configcat-sdkid': 'large' },
      );
      expect(value === largeValue).toBe(true);
    },
  );

  it('gives each exporter the spooled events that it lacks, and knows a retry', async () => {
    const receiver = await startUpstream((_, response) => response.end());
    const folder = restore({
      data: 'data-with-events',
      'flags.yml': 'flags.yml',
    });
    const options = { data_dir: 'data', events: { exporters } };
    const relay = await startWith(['edited'], receiver.url, options, {
      folder,
    });
    const batches = sample('expected/batches.json');
    const last = featureEvent('last');
    for (const batch of [...batches, { events: [last] }])
      await relay.post(collectorPath, batch);

    const eventsOf = (exporter: string): object[] =>
      receiver.requests
        .filter(({ url }) => url.endsWith(exporter))
        .flatMap(({ body }) => JSON.parse(body.toString()).events);
    const [, second, third] = batches.map(({ meta, events }) => ({
      ...events[0],
      metadata: meta,
    }));
    await expect.poll(() => eventsOf('ahead')).toMatchObject([third, last]);
    await expect
      .poll(() => eventsOf('behind'))
      .toMatchObject([second, third, last]);
  });

  it('starts the server provider from its cacheFile', async () => {
    const cacheFile = join(
      restore({ 'cache.json': 'cache-file.json' }).path,
      'cache.json',
    );
    const { provider } = await startProvider({
      ...connectedTo(await outage()),
      cacheFile,
    });
    const [results] = sample('expected/shop.json');
    const values = results.map(({ key }) => provider.evaluate(key, ann).value);
    expect(values).toEqual(results.map(({ value }) => value));
  });

  describeInBrowser('in a browser', (open) => {
    async function openWithStorage(): ReturnType<typeof openApp> {
      const app = await openApp(open, {});
      const { local, session } = sample('browser.json');
      await app.run(`Object.assign(localStorage, ${JSON.stringify(local)}); 0`);
      await app.run(
        `Object.assign(sessionStorage, ${JSON.stringify(session)}); 0`,
      );
      return app;
    }

    it.each(['remote', 'inProcess'])(
      'starts the %s web provider from storage, with its overrides',
      async (mode) => {
        const app = await openWithStorage();
        await startInPage(app, await outage(), {
          inProcess: mode === 'inProcess',
        });
        const values = sample('expected/browser.json')[mode];
        expect(await app.run(valuesInPage)).toEqual(values);
        await app.run('void showDebugPanel(provider)');
        expect(await app.run(valuesInPage)).toEqual({ ...values, beta: false });
      },
    );

    it('keeps the targeting key, and does not record an exposure again', async () => {
      const collector = await startCollector();
      const app = await openWithStorage();
      const dataCollector = { baseUrl: collector.url };
      await startInPage(app, await outage(), { dataCollector });
      await app.value('banner', '');
      await app.value('page-size', 0);
      await app.run('OpenFeature.close()');
      const { id } = JSON.parse(
        sample('browser.json').local['flagrelay:v1:id'],
      );
      expect(collector.events).toMatchObject([
        { key: 'page-size', userKey: id },
      ]);
    });
  });
});
