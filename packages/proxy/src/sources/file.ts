import { fingerprint } from '../digest.ts';
import { parseContent, readContent } from '../documents/read.ts';
import { watchPath } from '../documents/watch.ts';
import { load } from '../environments/snapshot.ts';
import type { Source } from '../environments/source.ts';
import type { SourceOf } from '../options/source.ts';
import type { SourceContext } from './context.ts';

/** A file or a folder on this machine. */
export function fileSource(
  { path, format, polling }: SourceOf<'file'>,
  { limits, log }: SourceContext,
): Source {
  let broken: { etag: string; error: unknown } | undefined;
  return {
    local: true,

    async fetch(current) {
      const content = await readContent(path, limits);
      // Timestamps are too coarse, and copies keep them, so compare content.
      const parts = content.files.flatMap(({ name, bytes }) => [
        name.slice(content.name.length),
        bytes,
      ]);
      const etag = `"${fingerprint(...parts)}"`;
      if (etag === current?.etag) return undefined;
      if (etag === broken?.etag) throw broken.error;
      try {
        return load(await parseContent(content, limits), { format, etag });
      } catch (error) {
        broken = { etag, error };
        throw error;
      }
    },

    watch(onChange, signal) {
      if (!polling) watchPath(path, onChange, signal, log);
    },
  };
}
