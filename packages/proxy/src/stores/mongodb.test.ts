import { randomUUID } from 'node:crypto';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import {
  launchMongodb,
  mongodbProgram,
  withCollection,
} from '../../../../test/support/mongodb.ts';
import { describeWith } from '../../../../test/support/requirements.ts';
import { cacheSchema } from '../options/cache.ts';
import { openMongodb } from './mongodb.ts';

describeWith({ 'a local MongoDB server': mongodbProgram }, 'MongoDB', () => {
  let server: Awaited<ReturnType<typeof launchMongodb>>;
  beforeAll(async () => void (server = await launchMongodb()));
  afterAll(() => server.dispose());

  /** A store in a database of its own. */
  async function setUp(query = '') {
    const { mongodb } = server.cache;
    const cache = { mongodb: { ...mongodb, database: randomUUID() } };
    const url = `${mongodb.url}/${query}`;
    const options = cacheSchema.parse({ mongodb: { ...cache.mongodb, url } });
    const store = await openMongodb(options.mongodb, 30_000);
    onTestFinished(() => store.close());
    /** The outcomes of two writes that follow the same read. */
    const race = async (bytes = Buffer.from('value')): Promise<boolean[]> => {
      const stored = await store.read('key');
      return [await stored.replace(bytes), await stored.replace(bytes)];
    };
    return { cache, race };
  }

  it('learns who won a race although the URL asks for no acknowledgement', async () => {
    const { race } = await setUp('?w=0');
    expect(await race(), 'to create').toEqual([true, false]);
    expect(await race(), 'to replace').toEqual([true, false]);
  });

  it('takes a unique index that was made under another name', async () => {
    const { cache, race } = await setUp();
    await withCollection(cache, (items) =>
      items.createIndex({ key: 1 }, { unique: true, name: 'theirs' }),
    );
    expect(await race()).toEqual([true, false]);
  });

  it('does not write under an index that is not unique', async () => {
    const { cache, race } = await setUp();
    await withCollection(cache, (items) => items.createIndex({ key: 1 }));
    await expect(race()).rejects.toThrow(/index/i);
  });

  it("replaces ConfigCat Proxy's entry where both together pass 16 MiB", async () => {
    const { cache, race } = await setUp();
    const payload = Buffer.alloc(9 * 1024 * 1024);
    await withCollection(cache, (items) =>
      items.insertOne({ key: 'key', payload }),
    );
    expect(await race(payload)).toEqual([true, false]);
  });
});
