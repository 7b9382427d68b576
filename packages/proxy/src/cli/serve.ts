import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:net';
import type { FormatName } from '@flagrelay/core';
import type { Logger } from 'pino';
import { findStartWarnings } from '../app/preflight.ts';
import { Relay } from '../app/relay.ts';
import { formatProblem, InputError } from '../documents/input-error.ts';
import { json } from '../documents/json.ts';
import { findSyntaxByName } from '../documents/parse.ts';
import { QuietPath } from '../documents/quiet-path.ts';
import { getErrorMessage } from '../errors.ts';
import {
  defaultOptionsFile,
  loadOptions,
  type LoadedOptions,
  type OptionsInput,
} from '../options/load.ts';
import { LineOutput } from '../telemetry/line-output.ts';
import { createLogger, createChildLog } from '../telemetry/log.ts';
import { banner } from './banner.ts';
import { print, printError } from './output.ts';

export interface ServeFlags {
  readonly config?: string;
  readonly port?: number;
  readonly host?: string;
  readonly format?: FormatName;
}

/** `flagrelay serve`. Resolves when the relay has stopped. */
export async function serve(
  path: string | undefined,
  flags: ServeFlags,
): Promise<number> {
  const stdout = new LineOutput(process.stdout);
  const stderr = new LineOutput(process.stderr);
  try {
    await runRelay(path, flags, stdout, stderr);
    return 0;
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    printError(error, stderr);
    return 1;
  } finally {
    await Promise.all([stdout.close(), stderr.close()]);
    // One of Node's own warnings, stuck in a full pipe, would prevent the exit.
    if (process.stderr.writableLength > 0)
      setTimeout(() => process.exit()).unref();
  }
}

async function runRelay(
  path: string | undefined,
  flags: ServeFlags,
  stdout: LineOutput,
  stderr: LineOutput,
): Promise<void> {
  const stopSignal = nextStopSignal();
  const oneTimeKey = randomBytes(18).toString('base64url');
  const input = await buildInput(path, flags, oneTimeKey);
  const readOptions = createOptionsReader(input);
  const loaded = await readOptions();
  const { options } = loaded;
  const log = createLogger(options.log, stderr);
  // These few lines are wanted whatever the level.
  const notice = createChildLog(log, {}, { level: 'info' });
  const isQuickStart = path !== undefined;
  warnAbout(loaded, isQuickStart, notice);

  const starting = Relay.start(options, log);
  let reloading: Promise<unknown> = starting.catch(() => undefined);
  const reload = async (): Promise<void> => {
    try {
      const fresh = await readOptions();
      const pending = await (await starting).reload(fresh.options);
      warnAbout(fresh, isQuickStart, notice);
      if (pending.length > 0) {
        notice.warn(`changes to ${pending.join(', ')} need a restart`);
      }
      notice.info('options reloaded');
    } catch (error) {
      const causes =
        error instanceof InputError
          ? error.problems.map(formatProblem)
          : [getErrorMessage(error)];
      for (const cause of causes) {
        log.error(`cannot reload, so the old options stay in force: ${cause}`);
      }
    }
  };
  const onHangUp = (): void => {
    reloading = reloading.then(reload);
  };
  process.on('SIGHUP', onHangUp);

  const relay = await starting;
  if (isQuickStart) print(banner(path, relay, options, oneTimeKey), stdout);
  else notice.info({ host: options.host, ...relay.ports }, 'listening');

  notice.info({ signal: await stopSignal }, 'stopping');
  // An unhandled SIGHUP would end the process before it has drained.
  process.on('SIGHUP', () => undefined).off('SIGHUP', onHangUp);
  await reloading;
  await relay.stop();
}

/** Half an options file may be valid and lack its keys, unless it is JSON. */
function createOptionsReader(
  input: OptionsInput,
): () => Promise<LoadedOptions> {
  const { file } = input;
  const read = async (): Promise<LoadedOptions> => {
    const loaded = await loadOptions(input);
    const more = await findStartWarnings(loaded.options);
    return { ...loaded, warnings: [...loaded.warnings, ...more] };
  };
  if (file === undefined || findSyntaxByName(file) === json) return read;
  const quietPath = new QuietPath(file);
  return () => quietPath.read(read);
}

async function buildInput(
  path: string | undefined,
  { config, port, host, format }: ServeFlags,
  oneTimeKey: string,
): Promise<OptionsInput> {
  const variables = {
    ...process.env,
    ...(port !== undefined && { FLAGRELAY_HTTP_PORT: String(port) }),
    ...(host !== undefined && { FLAGRELAY_HOST: host }),
  };
  const flagNames = {
    ...(port !== undefined && { FLAGRELAY_HTTP_PORT: '--port' }),
    ...(host !== undefined && { FLAGRELAY_HOST: '--host' }),
  };
  if (path === undefined) {
    return {
      variables,
      flagNames,
      file: config ?? defaultOptionsFile(variables),
    };
  }
  const preset = {
    host: '127.0.0.1',
    log: { level: 'info' },
    grpc: { port: await freeOrAny(50051) },
    admin: { keys: [oneTimeKey] },
    diag: { port: await freeOrAny(8051) },
    environments: { default: { source: { type: 'file', path, format } } },
  };
  return { variables, flagNames, preset };
}

/** So that a second `flagrelay serve PATH --port N` needs no other option. */
async function freeOrAny(port: number): Promise<number> {
  const probe = createServer().listen(port, '127.0.0.1');
  try {
    await once(probe, 'listening');
    await once(probe.close(), 'close');
    return port;
  } catch {
    return 0;
  }
}

function warnAbout(
  { options, warnings }: LoadedOptions,
  isQuickStart: boolean,
  log: Logger,
): void {
  for (const warning of warnings) {
    log.warn(formatProblem({ ...warning, severity: undefined }));
  }
  if (isQuickStart && options.host === '127.0.0.1') return;
  for (const [environment, { keys }] of Object.entries(options.environments)) {
    if (keys) continue;
    log.warn(
      { environment },
      'this environment has no keys, so anyone who reaches the relay can read its flags and rules',
    );
  }
}

/**
 * Resolves on SIGINT or SIGTERM. Another one ends the process at once, unless
 * it follows closely: under npm, one Ctrl-C arrives twice.
 */
function nextStopSignal(): Promise<NodeJS.Signals> {
  return new Promise((resolve) => {
    let firstAt: number | undefined;
    const onSignal = (signal: NodeJS.Signals): void => {
      firstAt ??= performance.now();
      if (performance.now() - firstAt > 1000) process.exit(1);
      resolve(signal);
    };
    process.on('SIGINT', onSignal).on('SIGTERM', onSignal);
  });
}
