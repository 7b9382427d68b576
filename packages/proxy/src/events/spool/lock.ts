// Node has no flock, and a process id says nothing across containers. So a
// relay listens on a socket in the folder: the kernel closes it however the
// relay ends. Where a socket cannot tell, as between two machines, the relay's
// regular touch of that file does.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import {
  readdir,
  readFile,
  rm,
  stat,
  utimes,
  writeFile,
} from 'node:fs/promises';
import { connect, createServer, type Server } from 'node:net';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fingerprint } from '../../digest.ts';
import { getErrorCode, getErrorMessage } from '../../errors.ts';

const inUse = 'another relay is using it. Give each relay its own data_dir';
const touchIntervalMs = 1000;
// Node cuts a longer path short without a word.
const maxSocketPath = 103;

/** One relay's claim on a folder. */
export interface Lock {
  /** False once it is released, or another relay has taken this one for dead. */
  readonly held: boolean;
  release(): Promise<void>;
}

/**
 * Throws if a living relay has the folder. A claim that only touches can vouch
 * for is void after `staleAfterMs` without one.
 */
export async function lockFolder(
  folder: string,
  staleAfterMs = 10_000,
): Promise<Lock> {
  const local = `lock-${await machineId()}-`;
  const unique = randomBytes(4).toString('hex');
  const server = await listenAt(join(folder, local + unique));
  const own = server ? local + unique : `lock-${unique}`;
  if (!server) {
    await writeFile(join(folder, own), '').catch(async (error: unknown) => {
      // A disk that takes no claim may still hold that of a living relay.
      for (const name of await readdir(folder)) {
        if (name.startsWith(local) && (await answers(join(folder, name)))) {
          throw new Error(inUse);
        }
      }
      // The claim's name is random, and would make each failure look new.
      const message = getErrorMessage(error).replace(own, 'lock-*');
      throw Object.assign(new Error(message), { code: getErrorCode(error) });
    });
  }
  const lock = keepTouching(join(folder, own), server);

  // Each relay claims before it looks, so of two, at least one sees the other.
  try {
    for (const name of await readdir(folder)) {
      if (!name.startsWith('lock-') || name === own) continue;
      const path = join(folder, name);
      const answer = name.startsWith(local) ? await answers(path) : undefined;
      if (answer ?? (await isTouched(path, staleAfterMs))) {
        throw new Error(inUse);
      }
      await rm(path, { force: true });
    }
    return lock;
  } catch (error) {
    await lock.release();
    throw error;
  }
}

function keepTouching(path: string, server: Server | undefined): Lock {
  const timer = setInterval(() => {
    const now = new Date();
    utimes(path, now, now).catch((error: unknown) => {
      if (getErrorCode(error) === 'ENOENT') lock.held = false;
    });
  }, touchIntervalMs).unref();
  const lock = {
    held: true,
    async release(): Promise<void> {
      clearInterval(timer);
      lock.held = false;
      server?.close();
      // A claim that a read-only disk keeps is void, as after a crash.
      await rm(path, { force: true }).catch(() => undefined);
    },
  };
  return lock;
}

/** The same for all containers on one kernel, which share its sockets. */
async function machineId(): Promise<string> {
  const boot = await readFile('/proc/sys/kernel/random/boot_id').catch(
    hostname,
  );
  return fingerprint(boot).slice(0, 8);
}

async function listenAt(path: string): Promise<Server | undefined> {
  if (Buffer.byteLength(path) > maxSocketPath) return undefined;
  const server = createServer((socket) => socket.destroy()).unref();
  return once(server.listen(path), 'listening').then(
    () => server.on('error', () => undefined),
    () => undefined,
  );
}

/** `undefined` if the attempt proves nothing either way. */
async function answers(path: string): Promise<boolean | undefined> {
  if (Buffer.byteLength(path) > maxSocketPath) return undefined;
  const socket = connect(path);
  try {
    await once(socket, 'connect');
    return true;
  } catch (error) {
    return getErrorCode(error) === 'ECONNREFUSED' ? false : undefined;
  } finally {
    socket.destroy();
  }
}

/** Watches for a change, since the clocks of two machines need not agree. */
async function isTouched(path: string, staleAfterMs: number): Promise<boolean> {
  const touchedAt = async (): Promise<number | undefined> =>
    (await stat(path).catch(() => undefined))?.mtimeMs;
  const first = await touchedAt();
  const giveUpAt = performance.now() + staleAfterMs;
  let latest = first;
  while (latest !== undefined && performance.now() < giveUpAt) {
    await sleep(100);
    latest = await touchedAt();
    if (latest !== undefined && latest !== first) return true;
  }
  return false;
}
