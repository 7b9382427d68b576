import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { InputError } from '../documents/input-error.ts';
import { getErrorMessage } from '../errors.ts';
import {
  buildExporterIdentity,
  buildExporterName,
  buildWriterId,
  findExporterDescriptor,
  type ExporterOptions,
} from '../events/exporters/table.ts';
import {
  listDeadLetters,
  resendFile,
  type DeadLetterFile,
  type ResendTally,
} from '../events/resend.ts';
import { readState } from '../events/spool/state.ts';
import { defaultOptionsFile, loadOptions } from '../options/load.ts';
import type { Options } from '../options/schema.ts';
import { Outbound } from '../outbound/outbound.ts';
import { createLogger } from '../telemetry/log.ts';
import { plural, print, printError } from './output.ts';

export interface ResendFlags {
  readonly config?: string;
  readonly to?: string;
}

/** `flagrelay resend`. It succeeds only if every set-aside event was sent. */
export async function resend({ config, to }: ResendFlags): Promise<number> {
  const variables = process.env;
  const file = config ?? defaultOptionsFile(variables);
  const { options } = await loadOptions({ file, variables });
  const { exporters } = options.events;
  const names = exporters.map((it) => buildExporterName(it, exporters));
  if (to !== undefined && !names.includes(to)) {
    const message = `no exporter is named "${to}". The options have: ${names.join(', ') || 'none'}.`;
    throw new InputError({ file, message });
  }
  const { spoolId, files } = await findFiles(options, file);
  if (files.length === 0) print(['No events are set aside.']);

  // Files are matched by identity: an exporter's default name passes to the next.
  const writers = exporters.map((it) =>
    buildWriterId(spoolId, buildExporterIdentity(it, exporters)),
  );
  const findReceiver = ({ writer }: DeadLetterFile): string | undefined =>
    names[writers.indexOf(writer)] ?? to;
  const problems = files
    .filter((it) => findReceiver(it) === undefined)
    .map(
      ({ path }) =>
        `${path}: its exporter is not in the options. Name another with --to.`,
    );
  for (const exporter of exporters) {
    const name = buildExporterName(exporter, exporters);
    const own = files.filter((it) => findReceiver(it) === name);
    if (own.length > 0)
      problems.push(...(await resendTo(name, exporter, own, options)));
  }
  printError({ problems: problems.map((message) => ({ message })) });
  return problems.length === 0 ? 0 : 1;
}

async function findFiles(
  { data_dir }: Options,
  optionsFile: string | undefined,
): Promise<{ spoolId: string; files: DeadLetterFile[] }> {
  if (data_dir === undefined) {
    const message = 'there is no data_dir, so refused events are not kept.';
    throw new InputError({ file: optionsFile, message });
  }
  if (!existsSync(data_dir)) {
    const message =
      'this data_dir does not exist. Run the command where the relay runs.';
    throw new InputError({ file: data_dir, message });
  }
  const folder = join(data_dir, 'events');
  try {
    const { id } = await readState(folder);
    return { spoolId: id, files: await listDeadLetters(folder) };
  } catch (error) {
    const message = `cannot read this event spool: ${getErrorMessage(error)}.`;
    throw new InputError({ file: folder, message });
  }
}

/** Prints how many events were sent, and returns why any were not. */
async function resendTo(
  name: string,
  settings: ExporterOptions,
  files: readonly DeadLetterFile[],
  { limits, http_proxy, cache, log }: Options,
): Promise<string[]> {
  const outbound = new Outbound({
    timeoutMs: limits.upstream_timeout * 1000,
    maxBytes: limits.document_bytes,
    proxyUrl: http_proxy.url,
  });
  const exporter = await findExporterDescriptor(settings).create(settings, {
    // The running relay's own files must be left alone.
    writer: randomBytes(4).toString('hex'),
    outbound,
    cache,
    log: createLogger(log),
  });
  const tally: ResendTally = { sent: 0, refused: 0, unreadable: 0 };
  const problems: string[] = [];
  try {
    for (const { path } of files) {
      await resendFile(path, exporter, settings.batch_size, tally);
    }
  } catch (error) {
    problems.push(
      `stopped, and the rest stay set aside: ${getErrorMessage(error)}`,
    );
  } finally {
    await exporter.close?.();
    await outbound.close();
  }
  const { sent, refused, unreadable, cause } = tally;
  print([`${name}: ${plural(sent, 'event')} sent`]);
  if (cause !== undefined) {
    problems.push(
      `${plural(refused, 'event')} refused again, and kept: ${cause}`,
    );
  }
  if (unreadable > 0) {
    problems.push(`${plural(unreadable, 'line')} not JSON, and kept`);
  }
  return problems.map((problem) => `${name}: ${problem}`);
}
