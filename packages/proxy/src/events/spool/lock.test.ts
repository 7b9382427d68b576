import { mkdirSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { temporaryFolder } from '../../../../../test/support/relay.ts';
import { lockFolder } from './lock.ts';

describe("a spool's lock", () => {
  // Both claims come from this process, as if from two containers' process 1.
  it.each([
    ['a socket', 'spool'],
    ['a path too long for a socket', 'x'.repeat(120)],
  ])(
    'keeps out a relay with the same process id, given %s',
    async (_, name) => {
      const folder = join(temporaryFolder().path, name);
      mkdirSync(folder);
      const first = await lockFolder(folder);
      await expect(lockFolder(folder)).rejects.toThrow(
        'another relay is using it',
      );
      await first.release();
      await (await lockFolder(folder)).release();
      expect(readdirSync(folder)).toEqual([]);
    },
  );

  it('goes to at most one of the relays that start together', async () => {
    const { path } = temporaryFolder();
    const outcomes = await Promise.allSettled(
      [1, 2, 3, 4].map(() => lockFolder(path)),
    );
    const locks = outcomes.flatMap(({ value }) => value ?? []);
    await Promise.all(locks.map((lock) => lock.release()));
    expect(locks.length).toBeLessThanOrEqual(1);
  });

  it('is taken from another machine that has stopped touching it', async () => {
    const { path } = temporaryFolder({ 'lock-elsewhere-1': '' });
    await (await lockFolder(path, 200)).release();
    expect(readdirSync(path)).toEqual([]);
  });

  it('knows when it has been taken', async () => {
    const { path } = temporaryFolder();
    const lock = await lockFolder(path);
    rmSync(join(path, readdirSync(path)[0]));
    await expect.poll(() => lock.held).toBe(false);
    await lock.release();
  });
});
