// `flagrelay backup` and `flagrelay restore`. They talk to the cache itself, so no
// relay has to run, and webhook secrets stay out of the management API.
import { readFile } from 'node:fs/promises';
import { basename } from 'node:path';
import { compile, type FlagSet } from '@flagrelay/core';
import { pino } from 'pino';
import { writeAtomically } from '../atomic-write.ts';
import { InputError } from '../documents/input-error.ts';
import { Environment } from '../environments/environment.ts';
import { Registry } from '../environments/registry.ts';
import { getErrorCode, getErrorMessage } from '../errors.ts';
import { ManagementError } from '../management/error.ts';
import {
  decodeManaged,
  encodeManaged,
  listMembers,
  getVersion,
  type ManagedDocument,
} from '../management/managed-document.ts';
import { Repositories } from '../management/repositories.ts';
import type { StoreRepository } from '../management/store-repository.ts';
import { Notifiers } from '../notifiers/notifiers.ts';
import { defaultOptionsFile, loadOptions } from '../options/load.ts';
import { Outbound } from '../outbound/outbound.ts';
import { SyncStorage } from '../sync/storage.ts';
import { createLogger } from '../telemetry/log.ts';
import { plural, print } from './output.ts';

export interface BackupFlags {
  readonly config?: string;
}

export interface RestoreFlags extends BackupFlags {
  readonly force?: boolean;
}

/** Writes a `store` environment's managed document to a file. */
export function backup(
  id: string,
  file: string,
  flags: BackupFlags,
): Promise<void> {
  return withRepository(id, flags, async (repository) => {
    const managed = await repository.read();
    if (getVersion(managed) === 0) {
      throw new InputError({
        message: `the cache has no entry ${repository.entry.key}, so there is nothing to back up.`,
      });
    }
    await writeAtomically(
      file,
      encodeManaged(managed, { environment: id }),
    ).catch((error: unknown) => {
      const cause = getErrorCode(error) ?? getErrorMessage(error);
      throw new InputError({
        file,
        message: `cannot be written (${cause}).`,
      });
    });
    print([`Saved ${describe(managed)} of "${id}" to ${file}.`]);
  });
}

/** Sets a `store` environment to the content of a backup. */
export async function restore(
  id: string,
  file: string,
  flags: RestoreFlags,
): Promise<void> {
  const { managed: saved, owner } = await readBackup(file);
  if (owner && owner.environment !== id && !flags.force) {
    throw new InputError({
      file,
      message: `this is a backup of "${owner.environment}". To replace the flags of "${id}" with it, add --force.`,
    });
  }
  await withRepository(id, flags, async (repository, environment) => {
    const before = await repository.read();
    const after = await repository.restore(
      saved,
      `Restored from ${basename(file)}`,
    );
    environment.announce(compileManaged(before), compileManaged(after));
    print([
      `Restored ${describe(after)} to "${id}", as version ${getVersion(after)}.`,
    ]);
  });
}

async function readBackup(
  file: string,
): Promise<ReturnType<typeof decodeManaged>> {
  try {
    const saved = decodeManaged(await readFile(file));
    compileManaged(saved.managed);
    return saved;
  } catch (error) {
    const message =
      getErrorCode(error) === 'ENOENT'
        ? 'there is no such file.'
        : `this cannot be read as a backup: ${getErrorMessage(error)}.`;
    throw new InputError({ file, message });
  }
}

async function withRepository(
  id: string,
  { config }: BackupFlags,
  work: (
    repository: StoreRepository,
    environment: Environment,
  ) => Promise<void>,
): Promise<void> {
  const variables = process.env;
  const file = config ?? defaultOptionsFile(variables);
  const { options } = await loadOptions({ variables, file });
  const { cache, limits, environments } = options;
  const environmentOptions = Object.hasOwn(environments, id)
    ? environments[id]
    : undefined;
  if (environmentOptions?.source.type !== 'store') {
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
  const repositories = new Repositories({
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
    (environment) => repositories.listNotifiers(environment),
    outbound,
    createLogger(options.log),
  );
  try {
    await storage.open();
    const environment = new Environment(id, environmentOptions, registry);
    await work(repositories.getStoreRepository(id), environment);
  } catch (error) {
    if (!(error instanceof ManagementError)) throw error;
    throw new InputError({ message: error.message });
  } finally {
    await notifiers.close(AbortSignal.timeout(10_000));
    await Promise.all([storage.close(), outbound.close()]);
  }
}

function compileManaged({ document }: ManagedDocument): FlagSet {
  return compile(document, { format: 'flagrelay' });
}

function describe(managed: ManagedDocument): string {
  const [flags, segments, webhooks] = [
    plural(listMembers(managed, 'flags').size, 'flag'),
    plural(listMembers(managed, 'segments').size, 'segment'),
    plural(listMembers(managed, 'webhooks').size, 'webhook'),
  ];
  return `${flags}, ${segments} and ${webhooks}`;
}
