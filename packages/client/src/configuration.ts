import { isRecord, parseRecord } from './json.ts';
import type { Context } from './options.ts';

export const configurationPath = '/v1/flag/configuration';
export const bulkPath = '/ofrep/v1/evaluate/flags';

/** What the relay sends to providers that evaluate in process. */
export interface Configuration<Format> {
  readonly format?: Format;
  readonly document: unknown;
  readonly defaultContext: Context;
}

/** Reads a configuration whose format is among `formats`, or throws. */
export function readConfiguration<Format>(
  body: string,
  formats: readonly Format[],
): Configuration<Format> {
  const { format: name, document, defaultContext } = parseRecord(body);
  if (typeof name !== 'string' || !isRecord(defaultContext)) {
    throw new Error('the answer is not a flag configuration.');
  }
  const format = formats.find((known) => known === name);
  if (!format) {
    throw new Error(`the format "${name}" needs a newer provider.`);
  }
  return { format, document, defaultContext };
}
