import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { MongoClient } from 'mongodb';
import { launch, makeFolder } from './process.ts';
import { launchContainer, reservePort } from './redis.ts';
import { findProgram } from './requirements.ts';
import { supervise } from './supervise.ts';

/** A local server that speaks MongoDB's protocol. .ci/services installs one. */
export const mongodbProgram = findProgram('mongod', 'secantusd-py');

/** Runs `work` on the collection that a `cache` section names. */
export async function withCollection({ mongodb }, work) {
  const client = new MongoClient(mongodb.url);
  try {
    return await work(client.db(mongodb.database).collection('cache'));
  } finally {
    await client.close();
  }
}

function cacheAt(url: string) {
  const database = `flagrelay_${randomUUID().slice(0, 8)}`;
  return { mongodb: { enabled: true, url, database } };
}

/** A server process that a test can kill, freeze and restart. */
export async function launchMongodb(tls?: { cert: string; key: string }) {
  const port = String(await reservePort());
  const folder = makeFolder();
  const args = mongodbProgram!.endsWith('mongod')
    ? ['--dbpath', '.', '--bind_ip', '127.0.0.1']
    : ['--storage-path', '.', '--host', '127.0.0.1', '--standalone'];
  if (tls) args.push('--tls-cert-file', tls.cert, '--tls-key-file', tls.key);
  const start = async () => {
    const started = launch([mongodbProgram!, '--port', port, ...args], {
      cwd: folder.path,
    });
    for (let tries = 0; tries < 1000; tries++) {
      const socket = connect(Number(port), '127.0.0.1');
      const isOpen = await once(socket, 'connect').catch(() => false);
      socket.destroy();
      if (isOpen) return started;
      await sleep(50);
    }
    await started.stop();
    throw new Error(`the server did not start:\n${started.output.stderr}`);
  };

  return {
    cache: cacheAt(`mongodb://127.0.0.1:${port}`),
    ...(await supervise(start, folder.remove)),
  };
}

/**
 * A new database, on the server at `TEST_MONGODB_URL`, in a container if
 * `TEST_SERVICES=docker`, or else on a local one.
 */
export async function provideMongodb() {
  const { TEST_MONGODB_URL: given, TEST_SERVICES: services } = process.env;
  if (given) {
    const cache = cacheAt(given);
    const drop = (items) => items.drop().catch(() => undefined);
    return { cache, dispose: () => withCollection(cache, drop) };
  }
  if (services !== 'docker') return launchMongodb();
  const { address, dispose } = await launchContainer('mongo:7', 27017);
  return { cache: cacheAt(`mongodb://${address}`), dispose };
}
