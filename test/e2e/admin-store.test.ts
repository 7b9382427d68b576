import { expect, it, onTestFinished } from 'vitest';
import { admin, adminOf } from '../support/admin.ts';
import { launchDynamodb } from '../support/dynamodb.ts';
import { launchMongodb, mongodbProgram } from '../support/mongodb.ts';
import { launchRedis } from '../support/redis.ts';
import {
  runCommand,
  startRelay,
  startUpstream,
  temporaryFolder,
} from '../support/relay.ts';
import { describeWith, findProgram } from '../support/requirements.ts';

const redis = { 'redis-server': findProgram('redis-server') };

async function setUp(launch) {
  const store = await launch();
  onTestFinished(store.dispose);
  const start = async (environment = {}, folder = undefined) => {
    const shop = {
      source: { type: 'store' },
      poll_interval: 0.2,
      ...environment,
    };
    const relay = await startRelay({
      folder,
      options: {
        admin,
        cache: store.cache,
        data_dir: 'data',
        environments: { shop },
      },
    });
    await relay.ready();
    const values = async () => (await relay.get('/v1/values')).json();
    return { ...relay, values, call: adminOf(relay, 'shop') };
  };
  return { store, start };
}

for (const [name, needs, launch] of [
  ['Redis', redis, launchRedis],
  ['MongoDB', { MongoDB: mongodbProgram }, launchMongodb],
  ['DynamoDB', {}, launchDynamodb],
]) {
  describeWith(needs, `the store source on ${name}`, () => {
    it('takes racing edits on any node, loses none, and announces each once', async () => {
      const { start } = await setUp(launch);
      const receiver = await startUpstream((_, response) => response.end());
      const nodes = await Promise.all([start(), start()]);
      await nodes[0].call('PUT', '/webhooks/ci', { url: receiver.url });
      const keys = Array.from({ length: 12 }, (_, index) => `f${index}`);
      await Promise.all(
        keys.map(async (key, index) => {
          const node = nodes[index % 2];
          expect(
            (await node.call('POST', '/flags', { key, default: 'on' })).status,
          ).toBe(201);
          expect(await node.evaluate(key)).toMatchObject({ value: true });
        }),
      );
      for (const node of nodes)
        await expect
          .poll(async () => Object.keys(await node.values()).length)
          .toBe(12);

      const announced = () =>
        receiver.requests
          .flatMap(({ body }) => Object.keys(JSON.parse(body).flags.added))
          .sort();
      await expect.poll(announced).toEqual(keys.toSorted());

      const { etag } = await nodes[0].call('GET', '/flags/f0');
      const racing = nodes.map(({ call }, index) =>
        call(
          'PUT',
          '/flags/f0',
          { default: 'off', description: `${index}` },
          { 'if-match': etag },
        ),
      );
      expect(
        (await Promise.all(racing)).map(({ status }) => status).sort(),
      ).toEqual([200, 412]);
    });
  });
}

describeWith(redis, 'the store source, when Redis loses its data', () => {
  it('is filled again by a node that holds the flags', async () => {
    const { store, start } = await setUp(launchRedis);
    const holder = await start();
    await holder.call('PUT', '/flags/kept', { default: 'on' });
    await store.command('FLUSHALL');
    const newcomer = await start();
    await expect.poll(newcomer.values).toEqual({ kept: true });
    expect(await holder.values()).toEqual({ kept: true });
  });

  it('joins the flags on a stopped node with those made since', async () => {
    const { store, start } = await setUp(launchRedis);
    const folder = temporaryFolder();
    const holder = await start({}, folder);
    for (const key of ['a', 'b'])
      await holder.call('PUT', `/flags/${key}`, { default: 'on' });
    await holder.stop();
    await store.command('FLUSHALL');
    const newcomer = await start();
    await newcomer.call('PUT', '/flags/c', { default: 'on' });

    for (const node of [await start({}, folder), newcomer]) {
      await expect.poll(node.values).toEqual({ a: true, b: true, c: true });
    }
    expect((await newcomer.call('GET', '/history')).body.total).toBe(3);
  });

  it('keeps serving, and refuses edits, while Redis is down', async () => {
    const { store, start } = await setUp(launchRedis);
    const node = await start();
    await node.call('PUT', '/flags/kept', { default: 'on' });
    await store.dispose();
    const { status, headers } = await node.call('PUT', '/flags/kept', {
      default: 'off',
    });
    expect([status, headers.get('retry-after')]).toEqual([503, '1']);
    expect(await node.values()).toEqual({ kept: true });
  });
});

it('does not start a store source without a cache', async () => {
  const options = {
    host: '127.0.0.1',
    environments: { shop: { source: { type: 'store' } } },
  };
  const { path } = temporaryFolder({ 'options.json': options });
  expect(await runCommand(['-c', 'options.json'], { cwd: path })).toMatchObject(
    {
      status: 1,
      stderr: expect.stringContaining('needs a cache'),
    },
  );
});
