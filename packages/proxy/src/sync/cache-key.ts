import { fingerprint } from '../digest.ts';
import { findSourceDescriptor, type SourceOptions } from '../sources/table.ts';

/** The key of an environment's entry. Changing this orphans every stored one. */
export function buildCacheKey(id: string, source: SourceOptions): string {
  const descriptor = findSourceDescriptor(source);
  if (descriptor.cacheEntry) return descriptor.cacheEntry.key(source);
  const { type, format } = source;
  const parts = Object.entries({
    type,
    ...descriptor.identity(source),
    ...(format && { format }),
  });
  return `flagrelay:v1:${id}:${fingerprint(...parts.flat())}`;
}
