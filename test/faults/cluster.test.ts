import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, it, onTestFinished } from 'vitest';
import { nodeOptions, versioned, versionOn } from '../support/cluster.ts';
import { launchRedis } from '../support/redis.ts';
import {
  startRelay,
  startUpstream,
  temporaryFolder,
} from '../support/relay.ts';
import { describeWith, findProgram } from '../support/requirements.ts';
import { documentResponder } from '../support/upstream.ts';

const seed = Number(process.env.FAULT_SEED ?? 1);
const rounds = Number(process.env.FAULT_ROUNDS ?? 2);
const parts = ['upstream', 'redis', 'online 1', 'online 2', 'offline'];

/**
 * Each round kills and freezes every part once, in a seeded order. A fault lasts
 * for up to four steps, so several overlap.
 */
function plan() {
  const faults = parts.flatMap((part) =>
    ['kill', 'freeze'].map((fault) => ({ part, fault })),
  );
  const round = fc.shuffledSubarray(faults, { minLength: faults.length });
  const steps = fc.sample(fc.noBias(round), { seed, numRuns: rounds }).flat();
  const lengths = fc.sample(fc.noBias(fc.integer({ min: 1, max: 4 })), {
    seed,
    numRuns: steps.length,
  });
  return steps.map((step, index) => ({
    ...step,
    endsAt: index + lengths[index],
  }));
}

/** Its version rises all the time. Frozen, it answers late with what it had then. */
async function risingUpstream() {
  let version = 1;
  let thawed = Promise.resolve();
  let thaw;
  const server = await startUpstream(async (request, response, body) => {
    const respond = documentResponder(versioned(version));
    await thawed;
    respond(request, response, body);
  });
  const rising = setInterval(() => version++, 70);
  onTestFinished(() => clearInterval(rising));
  return {
    url: server.url,
    settle: () => (clearInterval(rising), version),
    kill: server.close,
    restart: server.reopen,
    freeze: () => void (thawed = new Promise((resolve) => (thaw = resolve))),
    thaw: () => thaw(),
  };
}

/** A node under steady load. It notes each failure, and each step backwards. */
async function loadedNode(name, options, problems) {
  const folder = temporaryFolder();
  const seen = new Set();
  let life;

  // After a restart it may lack only what it had no time to write down.
  const versionOnDisk = () => {
    const snapshots = join(folder.path, 'data/snapshots');
    const names = existsSync(snapshots) ? readdirSync(snapshots) : [];
    const file = names.find((it) => it.endsWith('.snapshot'));
    const text = file && readFileSync(join(snapshots, file), 'utf8');
    return text ? JSON.parse(text.split('\n')[1]).flags.version : 0;
  };
  const evaluateSteadily = async (own, latest) => {
    while (own.isAlive) {
      const result = await own.relay
        .evaluate('version')
        .catch((error) => `${error} ${error.cause}`);
      if (!own.isAlive) return;
      if (typeof result.value !== 'number')
        problems.push({ name, failed: result });
      else if (result.value < latest)
        problems.push({ name, from: latest, backTo: result.value });
      latest = result.value ?? latest;
      seen.add(latest);
      await sleep(5);
    }
  };
  const restart = async () => {
    const floor = versionOnDisk();
    const relay = await startRelay({ folder, options });
    await relay.ready();
    const own = (life = { relay, isAlive: true });
    onTestFinished(() => void (own.isAlive = false));
    void evaluateSteadily(own, floor);
  };
  await restart();
  await expect.poll(versionOnDisk).toBeGreaterThan(0);

  return {
    seen,
    restart,
    relay: () => life.relay,
    async kill() {
      life.isAlive = false;
      await life.relay.stop();
    },
    freeze: () => life.relay.child.kill('SIGSTOP'),
    thaw: () => life.relay.child.kill('SIGCONT'),
  };
}

describeWith(
  { 'redis-server': findProgram('redis-server') },
  'three nodes',
  () => {
    it(
      `keep answering, never go back and converge, through the faults of seed ${seed}`,
      { timeout: 90_000 * rounds },
      async () => {
        const redis = await launchRedis();
        onTestFinished(redis.dispose);
        const upstream = await risingUpstream();
        const problems = [];
        const nodes = await Promise.all(
          parts.slice(2).map((name) => {
            const options = nodeOptions(
              { ...redis.cache, timeout: 0.5 },
              upstream.url,
              {
                data_dir: 'data',
                offline: { enabled: name === 'offline' },
                // A connection must outlast a freeze, or closing it looks like a failure.
                limits: { upstream_timeout: 2, body_timeout: 600 },
              },
            );
            return loadedNode(name, options, problems);
          }),
        );
        // Redis comes back empty once, and later with a backup that is out of date.
        let kills = 0;
        const store = {
          ...redis,
          async restart() {
            await redis.restart();
            if (kills++ > 0) return;
            await sleep(300);
            await redis.command('SAVE');
          },
        };
        const targets = [upstream, store, ...nodes];
        const active = new Map();
        const end = async (part) => {
          const { fault } = active.get(part);
          active.delete(part);
          await targets[parts.indexOf(part)][
            fault === 'kill' ? 'restart' : 'thaw'
          ]();
        };

        for (const [index, step] of plan().entries()) {
          for (const { part, endsAt } of active.values()) {
            if (endsAt <= index || part === step.part) await end(part);
          }
          await targets[parts.indexOf(step.part)][step.fault]();
          active.set(step.part, step);
          await sleep(600);
        }
        for (const part of active.keys()) await end(part);

        const last = upstream.settle();
        const each = (read) => () =>
          Promise.all(nodes.map(({ relay }) => read(relay())));
        await expect.poll(each(versionOn)).toEqual([last, last, last]);
        await expect
          .poll(each(async (relay) => (await relay.status()).status))
          .toEqual(['healthy', 'healthy', 'healthy']);
        expect(problems).toEqual([]);
        // Flags did flow meanwhile, so there was something to go back from.
        for (const { seen } of nodes) expect(seen.size).toBeGreaterThan(2);
      },
    );
  },
);
