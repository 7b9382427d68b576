// What a start needs of this machine, checked without the network or any write.
import { constants } from 'node:fs';
import { access, stat } from 'node:fs/promises';
import { isIP } from 'node:net';
import { networkInterfaces } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import type { Path } from '@flagrelay/core';
import { readSigningKey } from '../auth/signing-key.ts';
import { InputError, type Problem } from '../documents/input-error.ts';
import { getErrorMessage } from '../errors.ts';
import { enabledStore } from '../options/cache.ts';
import type { Options } from '../options/schema.ts';
import { formatPath } from '../options/suggestion.ts';
import { proxyFor } from '../outbound/proxy.ts';
import { readCertificates } from '../server/certificates.ts';
import { openStore } from '../stores/open.ts';
import { readClientTls } from '../stores/tls.ts';

/** What `Relay.start` would refuse, apart from flag files and ports in use. */
export async function findStartErrors(options: Options): Promise<Problem[]> {
  const { cache, events, data_dir } = options;
  const store = enabledStore(cache);
  const redisServers = new Set([
    ...(store === 'redis' ? [cache.redis] : []),
    ...events.exporters.flatMap((exporter) =>
      exporter.type === 'redis' ? [exporter.connection ?? cache.redis] : [],
    ),
  ]);
  const outcomes = await Promise.allSettled([
    readCertificates(options.tls),
    readSigningKey(options.signing),
    ...[...redisServers].map(({ tls }) => readClientTls(tls)),
    // MongoDB's driver connects on the first call, and not before.
    store === 'mongodb' && openStore(store, cache).then((it) => it.close()),
  ]);
  const problems = outcomes.flatMap((outcome) => {
    if (outcome.status === 'fulfilled') return [];
    if (outcome.reason instanceof InputError) return outcome.reason.problems;
    throw outcome.reason;
  });
  if (data_dir !== undefined) {
    const spool = events.exporters.length > 0 ? 'events' : '';
    problems.push(...(await checkFolder(join(data_dir, spool), ['data_dir'])));
  }
  return [...problems, ...checkHost(options)];
}

/** What lets the relay start, and then fails each time that it is tried. */
export async function findStartWarnings(options: Options): Promise<Problem[]> {
  const problems: Problem[] = [];
  const needsGit = Object.values(options.environments).some(
    ({ source, offline }) => source.type === 'git' && !offline.enabled,
  );
  if (needsGit && !(await isOnPath('git'))) {
    const message =
      'a source of type "git" needs git, which is not on the PATH. Install git 2.31 or later.';
    problems.push({ message });
  }
  for (const [index, exporter] of options.events.exporters.entries()) {
    if (exporter.type !== 'file') continue;
    const path = ['events', 'exporters', index, 'path'];
    problems.push(...(await checkFolder(exporter.path, path)));
  }
  try {
    proxyFor('http:', options.http_proxy.url);
    proxyFor('https:', options.http_proxy.url);
  } catch (error) {
    problems.push({ message: `${getErrorMessage(error)}.` });
  }
  return problems.map((problem) => ({ ...problem, severity: 'warning' }));
}

/** Only a warning, since options are often checked on another machine. */
function checkHost({ host }: Options): Problem[] {
  if (host === undefined || isIP(host) !== 4) return [];
  if (host === '0.0.0.0' || host.startsWith('127.')) return [];
  const own = Object.values(networkInterfaces()).flat();
  if (own.some((it) => it?.address === host)) return [];
  const message =
    'host is no address of this machine, so the relay cannot start here.';
  return [{ path: ['host'], severity: 'warning', message }];
}

/** A missing folder is created, so the nearest one that exists decides. */
async function checkFolder(folder: string, path: Path): Promise<Problem[]> {
  const found = await stat(folder).catch(() => undefined);
  if (!found && dirname(folder) !== folder) {
    return checkFolder(dirname(folder), path);
  }
  const name = formatPath(path);
  if (!found?.isDirectory()) {
    const message = `${name} must be a folder, but ${folder} is a file.`;
    return [{ path, message }];
  }
  if (await isAllowed(folder, constants.W_OK)) return [];
  const message = `${name} cannot be written to, since ${folder} is read-only for this user.`;
  return [{ path, severity: 'warning', message }];
}

async function isOnPath(program: string): Promise<boolean> {
  const file = process.platform === 'win32' ? `${program}.exe` : program;
  const folders = (process.env.PATH ?? '/usr/bin:/bin').split(delimiter);
  const found = await Promise.all(
    folders.map((folder) => isAllowed(join(folder, file), constants.X_OK)),
  );
  return found.includes(true);
}

function isAllowed(path: string, mode: number): Promise<boolean> {
  return access(path, mode).then(
    () => true,
    () => false,
  );
}
