import { z } from 'zod';
import { fingerprint } from '../../digest.ts';
import type { ExporterDescriptor } from './exporter.ts';
import { fileExporter } from './file/exporter.ts';
import { logExporter } from './log/exporter.ts';
import { redisExporter } from './redis/exporter.ts';
import { webhookExporter } from './webhook/exporter.ts';

/** Every type of exporter. Each needs a receiver in contract.test.ts. */
export const exporterTypes = [
  fileExporter,
  webhookExporter,
  redisExporter,
  logExporter,
] as const;

const [first, ...others] = exporterTypes;

export const exporterSchema = z.discriminatedUnion('type', [
  first.options,
  ...others.map(({ options }) => options),
]);

export type ExporterOptions = z.output<typeof exporterSchema>;

export function findExporterDescriptor({
  type,
}: ExporterOptions): ExporterDescriptor<z.ZodType> {
  const descriptor = exporterTypes.find((it) => it.type === type);
  if (!descriptor) throw new Error(`no exporter has the type "${type}"`);
  return descriptor;
}

/** Its `name`, or else its type, numbered from the second of that type. */
export function buildExporterName(
  options: ExporterOptions,
  all: readonly ExporterOptions[],
): string {
  const { name, type } = options;
  const alike = all.filter((it) => it.type === type && it.name === undefined);
  const index = alike.indexOf(options);
  return name ?? (index > 0 ? `${type}-${index + 1}` : type);
}

/**
 * What an exporter's position is saved under. Its place in the list would not
 * do: removing one exporter would hand its position to the next.
 */
export function buildExporterIdentity(
  options: ExporterOptions,
  all: readonly ExporterOptions[],
): string {
  if (options.name !== undefined) return `name:${options.name}`;
  const address = findExporterDescriptor(options).identity(options);
  const twins = all.filter(
    (other) =>
      other.name === undefined &&
      findExporterDescriptor(other).identity(other) === address,
  );
  return `${options.type}:${fingerprint(address, String(twins.indexOf(options)))}`;
}

/** Ends the names of the files that one relay writes for one exporter. */
export function buildWriterId(spoolId: string, identity: string): string {
  return fingerprint(spoolId, identity).slice(0, 8);
}
