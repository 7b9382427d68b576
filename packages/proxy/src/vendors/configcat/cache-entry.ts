// The cache entry that ConfigCat's SDKs and proxy read and write too.
import { createHash } from 'node:crypto';
import { fingerprint } from '../../digest.ts';
import {
  headerSchema,
  type SnapshotEncoding,
} from '../../environments/snapshot.ts';

export function buildConfigcatKey({ key }: { key: string }): string {
  return createHash('sha1').update(`${key}_config_v6.json_v2`).digest('hex');
}

/** The time, the ETag and the JSON, on three lines. */
export const configcatEncoding: SnapshotEncoding = {
  encode: ({ fetchedAt, etag, text }) => `${fetchedAt}\n${etag}\n${text}`,

  decode(stored) {
    const [lines = '', time, tag] = /^(\d+)\n(.*)\n/.exec(stored) ?? [];
    const text = stored.slice(lines.length);
    const header = headerSchema.safeParse({
      format: 'configcat',
      etag: tag === '' ? `"${fingerprint(text)}"` : tag,
      fetchedAt: Number(time),
    });
    if (header.success) return { ...header.data, text };
    throw new Error('it does not start with a time and an ETag');
  },
};
