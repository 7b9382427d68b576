// `npm run samples` has the product write one sample of each stored format to
// test/fixtures/stored/<version>. It does nothing if that folder exists.
import {
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { adminOf } from '../support/admin.ts';
import { describeInBrowser } from '../support/browser.ts';
import { configcatDocument } from '../support/configcat.ts';
import { launchDynamodb } from '../support/dynamodb.ts';
import { collectorPath, featureEvent, metricOf } from '../support/events.ts';
import { root, type Relay } from '../support/process.ts';
import { launchRedis } from '../support/redis.ts';
import { flagFile, startUpstream, temporaryFolder } from '../support/relay.ts';
import { startProvider } from '../support/server-provider.ts';
import { documentResponder } from '../support/upstream.ts';
import { openApp } from '../support/web-provider.ts';
import {
  connectedTo,
  exporters,
  largeValue,
  ledgerOn,
  resultsOn,
  startInPage,
  startWith,
  valuesInPage,
  type EnvironmentId,
} from './setup.ts';

const { version } = JSON.parse(
  readFileSync(join(root, 'package.json'), 'utf8'),
);
const out = join(root, 'test/fixtures/stored', version);
const files = {
  'flags.yml': readFileSync(new URL('flags.yml', import.meta.url), 'utf8'),
};

function save(name: string, content: string | object): void {
  const path = join(out, name);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(
    path,
    typeof content === 'string'
      ? content
      : `${JSON.stringify(content, null, 1)}\n`,
  );
}

function copy(relay: Relay, from: string, to = from): void {
  cpSync(join(relay.folder.path, from), join(out, to), { recursive: true });
}

async function startOnline(
  ids: EnvironmentId[],
  options: object = {},
): Promise<Relay> {
  const { url } = await startUpstream((request, ...rest) => {
    const address = request.url ?? '';
    const document = address.includes('flags.yml')
      ? files['flags.yml']
      : address.includes('large.json')
        ? flagFile({ large: largeValue })
        : configcatDocument();
    return documentResponder(document)(request, ...rest);
  });
  const relay = await startWith(
    ids,
    url,
    { data_dir: 'data', ...options },
    { files },
  );
  await relay.ready();
  return relay;
}

async function edit(relay: Relay, id: EnvironmentId): Promise<void> {
  const call = adminOf(relay, id);
  const rules = [{ when: { segment: 'vip' }, serve: 'on' }];
  const answers = [
    await call('POST', '/segments', { key: 'vip', include: ['ann'] }),
    await call('POST', '/flags', { key: 'lounge', default: 'off' }),
    await call('PUT', '/flags/lounge', {
      key: 'lounge',
      rules,
      default: 'off',
    }),
    await call('POST', '/flags', { key: 'mistake', default: 'on' }),
    await call('DELETE', '/flags/mistake'),
    await call('POST', '/webhooks', {
      key: 'ci',
      url: 'http://hooks.test/ci',
      secret: 'sample-secret',
    }),
  ];
  expect(answers.filter(({ status }) => status >= 300)).toEqual([]);
  save(`expected/${id}-ledger.json`, await ledgerOn(relay, id));
}

describe.skipIf(existsSync(out))(`the samples of ${version}`, () => {
  it('records cache entries, snapshots, managed documents and a flag file', async () => {
    const redis = await launchRedis();
    onTestFinished(redis.dispose);
    const ids = ['shop', 'configcat', 'managed'] as const;
    const relay = await startOnline([...ids], { cache: redis.cache });
    await edit(relay, 'managed');
    for (const id of ids)
      save(`expected/${id}.json`, await resultsOn(relay, id));
    await relay.stop('SIGTERM');
    const keys = String(await redis.command('KEYS', '*'))
      .split(',')
      .sort();
    const entries = keys.map(async (key) => [
      key,
      await redis.command('GET', key),
    ]);
    save('cache.json', Object.fromEntries(await Promise.all(entries)));
    copy(relay, 'data');

    const editor = await startOnline(['edited']);
    await edit(editor, 'edited');
    save('expected/edited.json', await resultsOn(editor, 'edited'));
    copy(editor, 'flags.yml');
    // Its name is made from the flag file's path on this machine.
    const [ledger] = readdirSync(join(editor.folder.path, 'data/ledgers'));
    copy(editor, `data/ledgers/${ledger}`, 'file-ledger.json');
  });

  it("records DynamoDB's items", async () => {
    const table = await launchDynamodb();
    onTestFinished(table.dispose);
    await startOnline(['shop', 'configcat', 'large'], { cache: table.cache });
    const items = await Promise.all((await table.keys()).map(table.get));
    expect(items.filter((item) => item.layout)).toHaveLength(1);
    const asOnTheWire = ({
      payload,
      ...item
    }: (typeof items)[number]): object => ({
      ...item,
      payload: payload && { B: Buffer.from(payload.B).toString('base64') },
    });
    save('dynamodb.json', items.map(asOnTheWire));
  });

  it('records a spool whose exporters are at different positions', async () => {
    const receiver = await startUpstream((_, response) => response.end());
    const relay = await startWith(
      ['edited'],
      receiver.url,
      { data_dir: 'data', events: { exporters } },
      { files },
    );
    const tracking = {
      kind: 'tracking',
      key: 'purchase',
      userKey: 'u1',
      contextKind: 'user',
      creationDate: 1798000005,
      evaluationContext: { city: 'Tromsø' },
      trackingEventDetails: { value: 99.99 },
      id: 'third',
    };
    const batches = [
      [featureEvent('first')],
      [featureEvent('second')],
      [tracking],
    ].map((events) => ({ meta: { app: 'shop' }, events }));
    const waiting = (name: string): Promise<number> =>
      metricOf(relay, `events_waiting{exporter="${name}"}`);
    await relay.post(collectorPath, batches[0]);
    await expect.poll(() => receiver.requests.length).toBe(2);
    receiver.respondWith(({ url }, response) =>
      response.writeHead(url?.endsWith('ahead') ? 200 : 503).end(),
    );
    await relay.post(collectorPath, batches[1]);
    await expect.poll(() => waiting('webhook')).toBe(0);
    receiver.respondWith((_, response) => response.writeHead(503).end());
    await relay.post(collectorPath, batches[2]);
    await relay.stop('SIGTERM');
    copy(relay, 'data', 'data-with-events');
    save('expected/batches.json', batches);
  });

  it("records the server provider's cacheFile", async () => {
    const relay = await startOnline(['shop']);
    const cacheFile = join(temporaryFolder().path, 'cache.json');
    await startProvider({ ...connectedTo(relay.url), cacheFile });
    await expect.poll(() => existsSync(cacheFile)).toBe(true);
    cpSync(cacheFile, join(out, 'cache-file.json'));
  });

  describeInBrowser('in a browser', (open) => {
    it("records the web provider's storage", async () => {
      const relay = await startOnline(['shop']);
      const app = await openApp(open, {});
      expect(
        await startInPage(app, relay.url, { inProcess: true }),
      ).toBeUndefined();
      const inProcess = await app.run(valuesInPage);
      await app.page.reload();
      await startInPage(app, relay.url, { dataCollector: {} });
      const remote = await app.run(valuesInPage);
      await app.value('banner', '');
      await app.run('void showDebugPanel(provider)');
      await app.page.getByRole('switch', { name: 'beta', exact: true }).click();
      const storage = await app.run(
        '({ local: { ...localStorage }, session: { ...sessionStorage } })',
      );
      expect(remote).toMatchObject(inProcess);
      save('browser.json', storage);
      save('expected/browser.json', { remote, inProcess });
    });
  });
});
