// `flagrelay backup` and `flagrelay restore`. They talk to the cache itself, so no
// relay has to run, and webhook secrets stay out of the management API.
import { readFile } from 'node:fs/promises';
import { basename } from 'node:path';
import { compile, type FlagSet } from '@flagrelay/core';
import { pino } from 'pino';
import { Books } from '../management/repositories.ts';
import {
  decodeLedger,
  encodeLedger,
  membersOf,
  versionOf,
  type Ledger,
} from '../management/managed-document.ts';
import { AdminProblem } from '../management/error.ts';
import type { StoreBook } from '../management/store-repository.ts';
import { writeAtomically } from '../atomic-write.ts';
import { SyncStorage } from '../sync/storage.ts';
import { createLogger } from '../telemetry/log.ts';
import { InputError } from '../documents/input-error.ts';
import { Environment } from '../environments/environment.ts';
import { Registry } from '../environments/registry.ts';
import { codeOf, messageOf } from '../errors.ts';
import { Notifiers } from '../notifiers/notifiers.ts';
import { defaultOptionsFile, loadOptions } from '../options/load.ts';
import { Outbound } from '../outbound/outbound.ts';
import { plural, print } from './output.ts';

export interface BackupFlags {
  readonly config?: string;
}

/** Writes a `store` environment's ledger to a file. */
export function backup(
  id: string,
  file: string,
  flags: BackupFlags,
): Promise<void> {
  return withBook(id, flags, async (book) => {
    const ledger = await book.read();
    if (versionOf(ledger) === 0) {
      throw new InputError({
        message: `the cache has no entry ${book.entry.key}, so there is nothing to back up.`,
      });
    }
    await writeAtomically(file, encodeLedger(ledger)).catch(
      (error: unknown) => {
        const cause = codeOf(error) ?? messageOf(error);
        throw new InputError({
          file,
          message: `cannot be written (${cause}).`,
        });
      },
    );
    print([`Saved ${describe(ledger)} of "${id}" to ${file}.`]);
  });
}

/** Sets a `store` environment to the content of a backup. */
export async function restore(
  id: string,
  file: string,
  flags: BackupFlags,
): Promise<void> {
  const saved = await readBackup(file);
  await withBook(id, flags, async (book, environment) => {
    const before = await book.read();
    const after = await book.restore(saved, `Restored from ${basename(file)}`);
    environment.announce(compileLedger(before), compileLedger(after));
    print([
      `Restored ${describe(after)} to "${id}", as version ${versionOf(after)}.`,
    ]);
  });
}

async function readBackup(file: string): Promise<Ledger> {
  try {
    const { ledger } = decodeLedger(await readFile(file));
    compileLedger(ledger);
    return ledger;
  } catch (error) {
    const message =
      codeOf(error) === 'ENOENT'
        ? 'there is no such file.'
        : `this cannot be read as a backup: ${messageOf(error)}.`;
    throw new InputError({ file, message });
  }
}

async function withBook(
  id: string,
  { config }: BackupFlags,
  work: (book: StoreBook, environment: Environment) => Promise<void>,
): Promise<void> {
  const variables = process.env;
  const file = config ?? defaultOptionsFile(variables);
  const { options } = await loadOptions({ variables, file });
  const { cache, limits, environments } = options;
  const environmentOptions = environments[id];
  if (environmentOptions?.source?.type !== 'store') {
    const ids = Object.keys(environments).filter(
      (other) => environments[other]?.source.type === 'store',
    );
    throw new InputError({
      message: `"${id}" is not an environment with the source "store". The options have: ${ids.join(', ') || 'none'}.`,
    });
  }

  // Failures end the command with a message of their own. `data_dir` is the relay's.
  const log = pino({ enabled: false });
  const storage = new SyncStorage({ cache, limits }, log);
  const registry = new Registry(() => {
    throw new Error('this command serves no environment');
  });
  const books = new Books({
    registry,
    storage,
    cacheOptions: cache,
    limits,
    log,
  });
  const outbound = new Outbound({
    timeoutMs: limits.upstream_timeout * 1000,
    maxBytes: limits.document_bytes,
    proxyUrl: options.http_proxy.url,
  });
  const notifiers = new Notifiers(
    registry,
    (environment) => books.notifiersOf(environment),
    outbound,
    createLogger(options.log),
  );
  try {
    await storage.open();
    const environment = new Environment(id, environmentOptions, registry);
    await work(books.inStore(id), environment);
  } catch (error) {
    if (!(error instanceof AdminProblem)) throw error;
    throw new InputError({ message: error.message });
  } finally {
    await notifiers.close(AbortSignal.timeout(10_000));
    await Promise.all([storage.close(), outbound.close()]);
  }
}

function compileLedger({ document }: Ledger): FlagSet {
  return compile(document, { format: 'flagrelay' });
}

function describe(ledger: Ledger): string {
  const [flags, segments, webhooks] = [
    plural(membersOf(ledger, 'flags').size, 'flag'),
    plural(membersOf(ledger, 'segments').size, 'segment'),
    plural(membersOf(ledger, 'webhooks').size, 'webhook'),
  ];
  return `${flags}, ${segments} and ${webhooks}`;
}
