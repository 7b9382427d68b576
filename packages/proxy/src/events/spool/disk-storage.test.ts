import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { describe, expect, it } from 'vitest';
import { temporaryFolder } from '../../../../../test/support/relay.ts';
import { DiskStorage } from './disk-storage.ts';

const firstSegment = '0000000000000007.spool';
const record = Buffer.from(
  'ff455601' +
    '77a94a6b' +
    '0700000000000000' +
    '02000000' +
    '08000000' +
    '18000000' +
    '01000000feffffff' +
    '7b226b6579223a2261227d0a7b226b6579223a2262227d0a',
  'hex',
);
const text = '{"key":"a"}\n{"key":"b"}\n';
const state = '{"version":1,"id":"0badcafe","positions":{"name:hook":7}}\n';

async function open(folder: string, more = {}) {
  const recalled: number[] = [];
  const restoreKeys = (keys: Int32Array) => recalled.push(...keys) > 0;
  const storage = await DiskStorage.open({
    folder,
    segmentBytes: 1000,
    window: 100,
    restoreKeys,
    log: pino({ level: 'silent' }),
    ...more,
  });
  const append = (...keys: number[]) =>
    storage.append(
      { bytes: Buffer.from(text), count: 2 },
      Int32Array.from(keys),
    );
  async function readFrom(start: number) {
    const read = storage.reader();
    let all = '';
    for (let position = start; position < storage.end;) {
      const { entries, end } = await read(position);
      all += entries.map(({ bytes }) => bytes).join('');
      position = end;
    }
    return all;
  }
  return { storage, recalled, append, readFrom };
}

describe('version 1 of the spool', () => {
  it('is read from its stored bytes', async () => {
    const { path } = temporaryFolder({
      [firstSegment]: record,
      'spool.json': state,
      keys: Buffer.from('0300000004000000', 'hex'),
    });
    const { storage, recalled, readFrom } = await open(path);
    expect([
      storage.id,
      storage.start,
      storage.end,
      ...storage.recovered,
    ]).toEqual(['0badcafe', 7, 9, ['name:hook', 7]]);
    expect(recalled).toEqual([3, 4, 1, -2]);
    expect(await readFrom(7)).toBe(text);
    await storage.close();
  });

  it('is written as those bytes', async () => {
    const { path } = temporaryFolder({ 'spool.json': state });
    const { storage, append } = await open(path);
    storage.release(storage.recovered);
    await append(1, -2);
    await storage.close();
    expect(readFileSync(join(path, firstSegment))).toEqual(record);
    expect(readFileSync(join(path, 'spool.json'), 'utf8')).toBe(state);
    expect(readFileSync(join(path, 'keys'), 'hex')).toBe('01000000feffffff');
  });

  it('leaves a spool of another version untouched', async () => {
    const { path } = temporaryFolder({
      [firstSegment]: 'unknown',
      'spool.json': { version: 2 },
    });
    await expect(open(path)).rejects.toThrow('it has version 2');
    expect(readdirSync(path)).toEqual([firstSegment, 'spool.json']);
  });
});

describe('a spool on disk', () => {
  it.each([0, 3, 27, 30, record.length - 1])(
    'carries on after a record torn at byte %i',
    async (length) => {
      const torn = record.subarray(0, length);
      for (const whole of [[], [record]]) {
        const { path } = temporaryFolder({
          [firstSegment]: Buffer.concat([...whole, torn]),
          'spool.json': '{"vers',
        });
        const { storage, append, readFrom } = await open(path);
        await append();
        expect(await readFrom(storage.start)).toBe(
          text.repeat(whole.length + 1),
        );
        await storage.close();
      }
    },
  );

  it('deletes a segment once the slowest exporter has passed it', async () => {
    const { path } = temporaryFolder();
    const { storage, append } = await open(path, { segmentBytes: 1 });
    await Promise.all([append(), append(), append()]);
    storage.release(
      new Map([
        ['a', 6],
        ['b', 3],
      ]),
    );
    await storage.close();
    expect(readdirSync(path)).toEqual([
      '0000000000000002.spool',
      '0000000000000004.spool',
      'spool.json',
    ]);
  });

  it('keeps the latest keys, and not all of them', async () => {
    const { path } = temporaryFolder();
    const first = await open(path, { segmentBytes: 1, window: 2 });
    for (const key of [1, 2, 3, 4, 5]) await first.append(key, key);
    first.storage.release(new Map([['a', 10]]));
    await first.storage.close();
    const { storage, recalled } = await open(path);
    await storage.close();
    expect(recalled).toEqual([3, 3, 4, 4, 5, 5]);
  });
});
