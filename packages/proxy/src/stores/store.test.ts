import { randomBytes, randomUUID } from 'node:crypto';
import { gunzipSync } from 'node:zlib';
import {
  afterAll,
  beforeAll,
  describe,
  expect,
  it,
  onTestFinished,
  vi,
} from 'vitest';
import { makeCertificate } from '../../../../test/support/certificate.ts';
import {
  launchDynamodb,
  provideDynamodb,
} from '../../../../test/support/dynamodb.ts';
import {
  launchMongodb,
  mongodbProgram,
  provideMongodb,
  withCollection,
} from '../../../../test/support/mongodb.ts';
import {
  launchRedis,
  launchRedisCluster,
  launchRedisSentinel,
  provideRedis,
} from '../../../../test/support/redis.ts';
import { temporaryFolder } from '../../../../test/support/relay.ts';
import {
  describeWith,
  findProgram,
} from '../../../../test/support/requirements.ts';
import { cacheSchema, enabledStore } from '../options/cache.ts';
import { openStore } from './open.ts';
import { RedisConnection } from './redis-connection.ts';

vi.stubEnv('AWS_ACCESS_KEY_ID', 'dummy');
vi.stubEnv('AWS_SECRET_ACCESS_KEY', 'dummy');
vi.stubEnv('AWS_REGION', 'us-east-1');
vi.stubEnv('AWS_EC2_METADATA_DISABLED', 'true');
vi.stubEnv('AWS_PROFILE', undefined);

async function open(cache, timeout = 20) {
  const options = cacheSchema.parse({ ...cache, timeout });
  const store = await openStore(enabledStore(options)!, options);
  onTestFinished(() => store.close());
  return {
    ...store,
    get: async (key) => (await store.read(key)).bytes,
    set: async (key, bytes) =>
      (await store.read(key)).replace(Buffer.from(bytes)),
  };
}

async function lasting(launching) {
  const server = await launching;
  onTestFinished(server.dispose);
  return server;
}

async function onRedis({ cache }, commands) {
  const connection = await RedisConnection.open(
    cacheSchema.parse(cache).redis,
    20_000,
  );
  return connection.run(commands).finally(() => connection.close());
}

const { env } = process;
const docker = env.TEST_SERVICES === 'docker';
const localRedis = { 'redis-server': findProgram('redis-server') };

// `plant` writes as ConfigCat Proxy does, and `spoil` leaves something that is not bytes.
const redis = {
  pushes: true,
  plant: (server, key, bytes) => onRedis(server, (it) => it.set(key, bytes)),
  spoil: (server, key) => onRedis(server, (it) => it.rpush(key, 'a list')),
};
const mongodbItem = ({ cache }, key, payload) =>
  withCollection(cache, (items) =>
    items.replaceOne({ key }, { key, payload }, { upsert: true }),
  );

const stores = [
  {
    ...redis,
    name: 'Redis',
    needs: {
      Redis: env.TEST_REDIS_URL || docker || localRedis['redis-server'],
    },
    provide: provideRedis,
  },
  {
    ...redis,
    name: 'Redis Cluster',
    needs: localRedis,
    provide: launchRedisCluster,
  },
  {
    ...redis,
    name: 'Redis Sentinel',
    needs: localRedis,
    provide: launchRedisSentinel,
  },
  {
    name: 'MongoDB',
    needs: {
      'a MongoDB server': env.TEST_MONGODB_URL || docker || mongodbProgram,
    },
    provide: provideMongodb,
    plant: mongodbItem,
    spoil: (server, key) => mongodbItem(server, key, 42),
  },
  {
    name: 'DynamoDB',
    needs: {},
    provide: provideDynamodb,
    plant: (server, key, B) => server.put({ key: { S: key }, payload: { B } }),
    spoil: (server, key) =>
      server.put({ key: { S: key }, payload: { N: '42' } }),
  },
];

for (const { name, needs, provide, plant, spoil, pushes } of stores) {
  describeWith(needs, `the ${name} store`, () => {
    let server;
    beforeAll(async () => void (server = await provide()));
    afterAll(() => server.dispose());

    it("tells the time on the server's clock, not on this process's", async () => {
      const store = await open(server.cache);
      await store.set('clock', 'any');
      const real = Date.now();
      vi.useFakeTimers({ now: real + 3_600_000, toFake: ['Date'] });
      onTestFinished(() => void vi.useRealTimers());
      expect(Math.abs((await store.now('clock')) - real)).toBeLessThan(600_000);
    });
    const setUp = async () => ({
      store: await open(server.cache),
      key: randomUUID(),
    });

    it('has nothing under a new key, and then any bytes', async () => {
      const { store, key } = await setUp();
      const bytes = Buffer.from([0, 255, 10, 0xc3, 0x28]);
      expect(await store.get(key)).toBeUndefined();
      expect(await store.set(key, bytes)).toBe(true);
      expect(await store.get(key)).toEqual(bytes);
    });

    it('refuses a write whose read is out of date', async () => {
      const { store, key } = await setUp();
      for (const value of ['first', 'second']) {
        const stale = await store.read(key);
        await store.set(key, value);
        expect(await stale.replace(Buffer.from('late'))).toBe(false);
        expect(String(await store.get(key))).toBe(value);
      }
    });

    it.each([10, 600_000])(
      'lets one of several racing writers of %i bytes win',
      async (size) => {
        const { store, key } = await setUp();
        for (const round of ['to create', 'to replace']) {
          const values = [1, 2, 3, 4].map(() => randomBytes(size));
          const reads = await Promise.all(values.map(() => store.read(key)));
          const won = await Promise.all(
            reads.map((read, index) => read.replace(values[index])),
          );
          expect(won.filter(Boolean), round).toHaveLength(1);
          expect(values[won.indexOf(true)].equals(await store.get(key))).toBe(
            true,
          );
        }
      },
    );

    it('shows readers only whole values while large and small ones are written', async () => {
      const { store, key } = await setUp();
      const values = [900_000, 500_000, 20, 450_000].map((size) =>
        randomBytes(size),
      );
      await store.set(key, values[0]);
      let isWriting = true;
      const writers = [values, values.toReversed()].map(async (order) => {
        for (const value of [...order, ...order]) await store.set(key, value);
      });
      const written = Promise.all(writers).finally(() => (isWriting = false));
      while (isWriting) {
        const bytes = await store.get(key);
        expect(values.some((value) => value.equals(bytes))).toBe(true);
      }
      await written;
    });

    it('reads what ConfigCat Proxy writes, and notices its writes', async () => {
      const { store, key } = await setUp();
      for (const value of ['over nothing', 'over its own', 'over ours']) {
        if (value === 'over ours')
          expect(await store.set(key, 'ours')).toBe(true);
        const stale = await store.read(key);
        await plant(server, key, Buffer.from(value));
        expect(await stale.replace(Buffer.from('late'))).toBe(false);
        expect(String(await store.get(key))).toBe(value);
      }
    });

    it('reads a value of another type as empty, and can replace it', async () => {
      const { store, key } = await setUp();
      await spoil(server, key);
      expect(await store.get(key)).toHaveLength(0);
      expect(await store.set(key, 'mended')).toBe(true);
      expect(String(await store.get(key))).toBe('mended');
    });

    if (!pushes) return;
    it('tells the watchers of a key, on other connections, of each write', async () => {
      const [{ store, key }, { store: watcher }] = [
        await setUp(),
        await setUp(),
      ];
      const seen = [];
      const look = async () =>
        seen.push(String(await watcher.get(key).catch(String)));
      const stopped = new AbortController();
      onTestFinished(() => stopped.abort());
      watcher.watch(key, look, stopped.signal);
      for (const value of ['one', 'two', 'three']) {
        await store.set(key, value);
        await expect.poll(() => seen).toContain(value);
      }
    });
  });
}

const outages = [
  ['Redis', localRedis, launchRedis],
  ['MongoDB', { 'a local MongoDB server': mongodbProgram }, launchMongodb],
  ['DynamoDB', {}, launchDynamodb],
] as const;

for (const [name, needs, launch] of outages) {
  describeWith(needs, `the ${name} store in an outage`, () => {
    it('fails each call, and works again by itself', async () => {
      const server = await lasting(launch());
      await server.kill();
      const store = await open(server.cache, 1.5);
      const write = () => store.set('key', randomUUID()).catch(String);
      await expect.poll(write).toContain('ECONNREFUSED');
      await server.restart();
      await expect.poll(write).toBe(true);
      server.freeze();
      expect(await write()).toMatch(/no answer within 1.5 s|time(d )?out/i);
      server.thaw();
      await expect.poll(write).toBe(true);
    });
  });
}

describeWith(localRedis, 'the Redis store', () => {
  const dropSubscribers = ({ nodes }) =>
    Promise.all(
      nodes.map((node) => node.command('CLIENT', 'KILL', 'TYPE', 'pubsub')),
    );

  it.each([
    ['a restart', launchRedis, (server) => server.restart()],
    ['a failover', launchRedisSentinel, ({ master }) => master.kill()],
    ['a Cluster has dropped them', launchRedisCluster, dropSubscribers],
  ])('tells watchers of writes again after %s', async (_, launch, upset) => {
    const server = await lasting(launch());
    const store = await open(server.cache, 3);
    let calls = 0;
    store.watch('key', () => calls++, new AbortController().signal);
    // Connecting calls them too, but not ten times.
    const keepsTelling = () => {
      const enough = calls + 10;
      const write = () => store.set('key', randomUUID()).catch(String);
      return expect
        .poll(() => write().then(() => calls))
        .toBeGreaterThan(enough);
    };
    await keepsTelling();
    await upset(server);
    await keepsTelling();
  });

  it.each([
    [
      'the documented permissions',
      '&flagrelay:* +get +set +eval +info +publish +subscribe',
    ],
    ['no right to publish', '+get +set +eval +info'],
  ])('writes for a user with %s', async (_, rights) => {
    const config = ['user default off', `user relay on >pw ~* ${rights}`];
    const { cache } = await lasting(launchRedis({ config }));
    const store = await open({
      redis: { ...cache.redis, user: 'relay', password: 'pw' },
    });
    expect(await store.set('key', 'value')).toBe(true);
  });
});

describeWith(
  { 'a local MongoDB server': mongodbProgram },
  'the MongoDB store',
  () => {
    it("stores ConfigCat Proxy's document, under a unique index that it makes again after a drop", async () => {
      const { cache } = await lasting(launchMongodb());
      const store = await open(cache);
      await store.set('key', 'before');
      await withCollection(cache, (items) => items.drop());
      await store.set('key', 'value');
      await withCollection(cache, async (items) => {
        const item = await items.findOne({});
        expect(Object.keys(item)).toEqual([
          '_id',
          'key',
          'payload',
          'revision',
        ]);
        expect([item.payload.sub_type, String(item.payload)]).toEqual([
          0,
          'value',
        ]);
        expect(await items.indexes()).toContainEqual(
          expect.objectContaining({ key: { key: 1 }, unique: true }),
        );
      });
    });

    it('trusts a private CA only when told to', async () => {
      const certificate = makeCertificate('mongo.test');
      const cert = temporaryFolder().write('cert.pem', certificate.cert);
      const { cache } = await lasting(launchMongodb(certificate));
      const tls = { enabled: true, server_name: 'mongo.test' };
      const trusting = await open({
        mongodb: { ...cache.mongodb, tls: { ...tls, ca_file: cert } },
      });
      const doubting = await open({ mongodb: { ...cache.mongodb, tls } }, 2);
      expect(await trusting.set('key', 'value')).toBe(true);
      await expect(doubting.get('key')).rejects.toThrow('self-signed');
    });
  },
);

it('refuses a broken MongoDB URL without quoting its password', async () => {
  for (const url of [
    'mongodb://user:s3cret@',
    'mongodb://user:s3cret@127.0.0.1:port/',
    'mongodb://user:s3/cret@127.0.0.1',
  ]) {
    await expect(open({ mongodb: { enabled: true, url } })).rejects.toThrow(
      /^cache.mongodb.url is not valid(?!.*s3)/,
    );
  }
});

describe("DynamoDB's chunks", () => {
  const setUp = async () => {
    const server = await lasting(provideDynamodb());
    return { server, store: await open(server.cache) };
  };

  it('are read in layout 1', async () => {
    const { server, store } = await setUp();
    const revision = { N: '7' };
    const parts = ['H4sIAAAAAAAAA0vLSUwvVg==', 'yMxTSM4ozcsuBgBw5J46DwAAAA=='];
    for (const [index, part] of parts.entries()) {
      await server.put({
        key: { S: `k#1#${index}` },
        payload: { B: Buffer.from(part, 'base64') },
        revision,
      });
    }
    const head = {
      key: { S: 'k' },
      layout: { N: '1' },
      slot: { N: '1' },
      chunks: { N: '2' },
      written: revision,
      revision: { N: '8' },
    };
    await server.put(head);
    expect(String(await store.get('k'))).toBe('flags in chunks');
    await server.put({ ...head, layout: { N: '2' } });
    expect(await store.get('k')).toHaveLength(0);
  });

  it('take turns between two slots, so that none pile up', async () => {
    const { server, store } = await setUp();
    let value;
    for (let count = 0; count < 5; count++)
      await store.set('k', (value = randomBytes(600_000)));
    expect(await server.keys()).toEqual([
      'k',
      'k#0#0',
      'k#0#1',
      'k#1#0',
      'k#1#1',
    ]);
    const chunks = await Promise.all(['k#0#0', 'k#0#1'].map(server.get));
    expect(
      gunzipSync(Buffer.concat(chunks.map(({ payload }) => payload.B))).equals(
        value,
      ),
    ).toBe(true);
  });

  it.each(['k', 'k#0#1'])(
    'can be written again after %s is deleted',
    async (lost) => {
      const { server, store } = await setUp();
      const value = randomBytes(600_000);
      await store.set('k', value);
      await server.remove(lost);
      expect((await store.get('k'))?.length).toBe(lost === 'k' ? undefined : 0);
      expect(await store.set('k', value)).toBe(true);
      expect(value.equals(await store.get('k'))).toBe(true);
    },
  );
});
