import fc from 'fast-check';
import { pino } from 'pino';
import { describe, expect, it } from 'vitest';
import { cases } from '../../../../test/reference/cases.ts';
import { CacheHealth } from '../sync/storage-health.ts';
import {
  applyChanges,
  rewindTo,
  listMembers,
  addHistoryEntry,
} from './managed-document.ts';
import { ManagedFile } from './managed-file.ts';
import { StoreEntry } from './store-entry.ts';
import { StoreRepository } from './store-repository.ts';

const log = pino({ enabled: false });

/** A store in memory, with a clock that a test can set. */
function createCluster() {
  const cluster = {
    data: new Map<string, Buffer>(),
    clock: Date.UTC(2027, 0),
    addNode() {
      const repository = new StoreRepository({
        entry: new StoreEntry(store, new CacheHealth('redis', log), 'shop'),
        copy: new ManagedFile(undefined, { environment: 'shop' }),
        limits: { document_bytes: 1e6 },
        log,
        onRepair() {},
      });
      const set = (key, after) =>
        repository.commit((managed) => {
          const before = listMembers(managed, 'flags').get(key);
          const changes = [{ kind: 'flags', key, before, after }];
          return addHistoryEntry(applyChanges(managed, changes), {
            actor: null,
            changes,
          });
        });
      const flags = async () => (await repository.read()).document.flags;
      return { repository, set, flags };
    },
  };
  const store = {
    now: async () => (cluster.clock += 10),
    read: async (key) => ({
      bytes: cluster.data.get(key),
      replace: async (bytes) => Boolean(cluster.data.set(key, bytes)),
    }),
  };
  return cluster;
}

type Edits = Map<string, { order: number; value: number | undefined }>;

function latestOf(...copies: Edits[]): Edits {
  const edits = copies.flatMap((copy) => [...copy]);
  return new Map(edits.sort(([, a], [, b]) => a.order - b.order));
}

const step = fc.record({
  action: fc.constantFrom(
    ...['set', 'set', 'set', 'delete', 'read', 'read'],
    ...['flush', 'dump', 'roll back', 'replace node'],
  ),
  node: fc.nat(2),
  key: fc.constantFrom('a', 'b', 'c'),
});

async function checkSteps(steps) {
  const cluster = createCluster();
  const nodes = [0, 1, 2].map(() => cluster.addNode());
  // The model: the latest edit to each key that each holder knows of.
  const known: Edits[] = nodes.map(() => new Map());
  let stored: Edits = new Map();
  let dump = { data: new Map(), stored };

  for (const [order, { action, node, key }] of steps.entries()) {
    if (action === 'flush') [cluster.data, stored] = [new Map(), new Map()];
    else if (action === 'dump') dump = { data: new Map(cluster.data), stored };
    else if (action === 'roll back') {
      [cluster.data, stored] = [new Map(dump.data), dump.stored];
    } else if (action === 'replace node') {
      [nodes[node], known[node]] = [cluster.addNode(), new Map()];
    } else {
      known[node] = stored = latestOf(stored, known[node]);
      if (action === 'read') await nodes[node].flags();
      else {
        const value = action === 'set' ? order : undefined;
        await nodes[node].set(key, value);
        stored.set(key, { order, value });
      }
    }
  }

  for (const node of nodes) await node.flags();
  const expected = Object.fromEntries(
    [...latestOf(stored, ...known)].map(([key, { value }]) => [key, value]),
  );
  for (const node of nodes) expect(await node.flags()).toEqual(expected);
  const managed = await nodes[0].repository.read();
  if (managed.history[0]?.version === 1) {
    expect(rewindTo(managed, 0).document.flags).toEqual({});
  }
}

describe('nodes that share a store environment', () => {
  it('settle on the last edit to each key that any of them held', async () => {
    const steps = fc.array(step, { maxLength: 30, size: 'max' });
    await fc.assert(fc.asyncProperty(steps, checkSteps), cases(200));
  });

  it('keep an edit that has dropped out of the history', async () => {
    const cluster = createCluster();
    const [early, late] = [cluster.addNode(), cluster.addNode()];
    await early.set('kill', 1);
    await early.set('kept', 1);
    cluster.data.clear();
    await late.set('kill', 2);
    for (let count = 1; count <= 210; count++) await late.set('busy', count);
    expect(await early.flags()).toEqual({ kill: 2, kept: 1, busy: 210 });
  });

  it('keep out a copy of other flags that were edited at the same time', async () => {
    const cluster = createCluster();
    const [production, staging] = [cluster.addNode(), cluster.addNode()];
    await production.set('kill', 1);
    const data = cluster.data;
    cluster.data = new Map();
    cluster.clock += 60_000;
    await staging.set('kill', 2);
    cluster.data = data;
    expect(await staging.flags()).toEqual({ kill: 1 });
  });

  it("keep an edit made after a flush, although the store's clock went back", async () => {
    const cluster = createCluster();
    const [early, late] = [cluster.addNode(), cluster.addNode()];
    await early.set('kill', 1);
    await early.set('kept', 1);
    cluster.data.clear();
    cluster.clock -= 3_600_000;
    await late.set('kill', 2);
    expect(await early.flags()).toEqual({ kill: 2, kept: 1 });
  });
});
