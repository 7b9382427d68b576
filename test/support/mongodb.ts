import { randomUUID } from 'node:crypto';
import { MongoClient } from 'mongodb';
import { launch, makeFolder } from './process.ts';
import { launchContainer, reservePort } from './redis.ts';
import { findProgram } from './requirements.ts';
import { supervise } from './supervise.ts';

/** .ci/services installs it. */
export const mongodbProgram = findProgram('mongod');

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

/** A server process that a test can kill, freeze and restart. `tls` holds PEM text. */
export async function launchMongodb(tls?: { cert: string; key: string }) {
  const port = String(await reservePort());
  const folder = makeFolder();
  const args = [
    '--dbpath=.',
    '--bind_ip=127.0.0.1',
    '--nounixsocket',
    // The smallest cache. By default each server may take half of the memory.
    '--wiredTigerCacheSizeGB=0.25',
  ];
  if (tls) {
    args.push(
      '--tlsMode=requireTLS',
      `--tlsCertificateKeyFile=${folder.write('server.pem', tls.cert + tls.key)}`,
      `--tlsCAFile=${folder.write('ca.pem', tls.cert)}`,
      '--tlsAllowConnectionsWithoutCertificates',
    );
  }
  const start = async () => {
    const started = launch([mongodbProgram!, '--port', port, ...args], {
      cwd: folder.path,
    });
    await started.waitFor(/Waiting for connections/);
    return started;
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
  const { address, dispose } = await launchContainer('mongo:8', 27017);
  return { cache: cacheAt(`mongodb://${address}`), dispose };
}
