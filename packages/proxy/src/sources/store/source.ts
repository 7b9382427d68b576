import { z } from 'zod';
import { fingerprint } from '../../digest.ts';
import {
  impliedFormat,
  type Source,
  type SourceContext,
  type SourceDescriptor,
} from '../source.ts';
import type { StoredVersion } from './stored-flags.ts';

const schema = z.strictObject({
  type: z.literal('store'),
  format: impliedFormat('flagrelay'),
});

/** The flags that the management API keeps in the shared cache. */
export const storeSource: SourceDescriptor<typeof schema> = {
  type: 'store',
  options: schema,
  location: 'cache',
  identity: () => ({}),
  create: (_, context) => create(context),
};

function create({ openStoredFlags, log }: SourceContext): Source {
  const stored = openStoredFlags();
  const { entry } = stored;
  /** The version that was fetched last, and its ETag. */
  let last: { version: StoredVersion; etag: string } | undefined;

  async function readVersion(): Promise<StoredVersion> {
    // An accepted edit is served even if the store fails right after it.
    const version = await stored.read().catch((error: unknown) => {
      if (!stored.latest || stored.latest === last?.version) throw error;
      return stored.latest;
    });
    if (version.history.length > 0) return version;
    // No flags would make every provider drop those that it has.
    const loss = await stored.describeLoss();
    if (loss) throw new Error(loss);
    if (version !== last?.version) {
      log.warn(
        `the cache has no entry ${entry.key}, so this environment has no flags. If it is not new, start a node that has its data_dir, or use "flagrelay restore"`,
      );
    }
    return version;
  }

  return {
    async fetch(current) {
      const version = await readVersion();
      if (version === last?.version && last.etag === current?.etag) {
        return undefined;
      }
      const json = JSON.stringify(version.document);
      const etag = `"${fingerprint(json)}"`;
      last = { version, etag };
      if (etag === current?.etag) return undefined;
      const locator = () => () => ({ file: entry.key });
      const parsed = { value: version.document, json, locator };
      return { parsed, etag, format: 'flagrelay' };
    },

    watch({ onChange }, signal) {
      entry.watch(onChange, signal);
    },
  };
}
