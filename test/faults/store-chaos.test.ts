// Three nodes and a `store` environment, through a seeded run of edits and faults.
// FAULT_SEED picks the run, and FAULT_STEPS its length.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { diskNeeds, temporaryDisk } from '../support/disk.ts';
import { describeWith } from '../support/requirements.ts';
import {
  redisNeeds,
  skewedClock,
  startStore,
  startStoreNode,
} from '../support/store.ts';

const { FAULT_SEED, FAULT_STEPS = 60 } = process.env;
const seeds = FAULT_SEED ? [Number(FAULT_SEED)] : [1, 2];
const keys = ['a', 'b', 'c', 'd', 'e', 'f'];

const stepArbitrary = fc.record({
  action: fc.constantFrom(
    ...['edit', 'edit', 'edit', 'edit', 'edit', 'kill', 'kill', 'kill all'],
    ...['flush', 'flush', 'fill', 'makeReadOnly', 'repair', 'repair'],
  ),
  index: fc.nat(2),
  key: fc.constantFrom(...keys),
  skewHours: fc.constantFrom(-48, -2, 0, 2, 48),
});

/** Each edit sets its flag to its own number, so a higher value is a later edit. */
function flagOf(number: number) {
  return { variants: { only: number }, default: 'only' };
}

function valuesOfLedger(text: string | null) {
  const flags = Object.entries(JSON.parse(text ?? '{}').document?.flags ?? {});
  return Object.fromEntries(flags.map(([key, it]) => [key, it.variants.only]));
}

function valuesOnDisk({ path }) {
  const folder = join(path, 'ledgers');
  return (existsSync(folder) ? readdirSync(folder) : [])
    .filter((name) => name.endsWith('.json'))
    .map((name) => valuesOfLedger(readFileSync(join(folder, name), 'utf8')));
}

describeWith({ ...redisNeeds, ...diskNeeds() }, 'a store environment', () => {
  it.each(seeds)(
    'settles on the last edit to each key that any copy held (seed %i)',
    { timeout: 600_000 },
    async (seed) => {
      const store = await startStore();
      const disks = [0, 1, 2].map(() => temporaryDisk());
      const nodes = new Map();
      const start = async (index, skewHours = 0) => {
        if (!nodes.has(index)) {
          const options = { data_dir: disks[index].path };
          const env = skewedClock(skewHours);
          nodes.set(index, await startStoreNode(store.cache, { options, env }));
        }
        return nodes.get(index);
      };

      // The edit that each key must reach. Only the loss of its last copy lowers it.
      const due = Object.fromEntries(keys.map((key) => [key, 0]));
      const acknowledged = Object.fromEntries(keys.map((key) => [key, [0]]));
      const beforeLosing = async (lost) => {
        const running = [...nodes].filter(([index]) => !lost.includes(index));
        const entry = await store.command('GET', 'flagrelay:v1:shop:store');
        const copies = [
          lost.includes('store') ? {} : valuesOfLedger(entry),
          ...disks.flatMap(valuesOnDisk),
          ...(await Promise.all(running.map(([, node]) => node.values()))),
        ];
        for (const key of keys) {
          const held = Math.max(...copies.map((copy) => copy[key] ?? 0));
          due[key] = Math.min(due[key], held);
        }
      };
      const kill = async (indexes) => {
        await beforeLosing(indexes);
        for (const index of indexes) {
          await nodes.get(index)?.stop();
          nodes.delete(index);
        }
      };
      // A copy that went back without a loss would otherwise lower `due` at the next.
      const expectNothingLost = async () => {
        const expected = { ...due };
        await beforeLosing([]);
        expect(due).toEqual(expected);
      };

      const steps = fc.sample(fc.noBias(stepArbitrary), {
        seed,
        numRuns: Number(FAULT_STEPS),
      });
      for (const [at, { action, index, key, skewHours }] of steps.entries()) {
        await expectNothingLost();
        if (action === 'edit') {
          const node = await start(index, skewHours);
          const answer = await node.call(
            'PUT',
            `/flags/${key}`,
            flagOf(at + 1),
          );
          expect([200, 201]).toContain(answer.status);
          acknowledged[key].push((due[key] = at + 1));
        } else if (action === 'flush') {
          await beforeLosing(['store']);
          await store.command('FLUSHALL');
        } else if (action === 'kill') await kill([index]);
        else if (action === 'kill all') await kill([0, 1, 2]);
        else {
          disks[index].repair();
          // The kernel refuses to remount a disk in the middle of a write.
          await expect.poll(() => disks[index][action]()).toBeUndefined();
        }
      }

      for (const index of [0, 1, 2]) await start(index);
      await expect
        .poll(async () => {
          const [values, ...others] = await Promise.all(
            [...nodes.values()].map((node) => node.values()),
          );
          expect(others).toEqual([values, values]);
          return keys.filter((key) => {
            const value = values[key] ?? 0;
            return value < due[key] || !acknowledged[key].includes(value);
          });
        })
        .toEqual([]);
      expect(Object.values(due).some((number) => number > 0)).toBe(true);
    },
  );
});
