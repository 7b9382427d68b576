import { z } from 'zod';
import { configcatSource } from '../vendors/configcat/source.ts';
import { flagsmithSource } from '../vendors/flagsmith/source.ts';
import { goffSource } from '../vendors/goff/source.ts';
import { launchdarklySource } from '../vendors/launchdarkly/source.ts';
import { fileSource } from './file/source.ts';
import { gitSource } from './git/source.ts';
import { httpSource } from './http/source.ts';
import { relaySource } from './relay/source.ts';
import type { SourceDescriptor } from './source.ts';
import { storeSource } from './store/source.ts';

/** Every type of source. Each needs an upstream in contract.test.ts. */
export const sourceTypes = [
  fileSource,
  httpSource,
  gitSource,
  configcatSource,
  launchdarklySource,
  flagsmithSource,
  relaySource,
  goffSource,
  storeSource,
] as const;

const [first, ...others] = sourceTypes;

export const sourceSchema = z.discriminatedUnion('type', [
  first.options,
  ...others.map(({ options }) => options),
]);

export type SourceOptions = z.output<typeof sourceSchema>;

export function findSourceDescriptor({
  type,
}: SourceOptions): SourceDescriptor<z.ZodType> {
  const descriptor = sourceTypes.find((it) => it.type === type);
  if (!descriptor) throw new Error(`no source has the type "${type}"`);
  return descriptor;
}

/** The key that a vendor's SDKs send, where the source has one. */
export function findVendor(
  source: SourceOptions,
): { name: string; key: string } | undefined {
  const key = findSourceDescriptor(source).sdkKey?.(source);
  return key === undefined ? undefined : { name: source.type, key };
}
