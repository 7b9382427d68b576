import { fingerprint } from '../../digest.ts';
import { QuietPath } from '../../documents/quiet-path.ts';
import { parseContent, readContent } from '../../documents/read.ts';
import { watchPath } from '../../documents/watch.ts';
import { compileSnapshot } from '../../environments/snapshot.ts';
import type { Source } from '../source.ts';
import type { SourceOf } from '../../options/source.ts';
import type { SourceContext } from '../context.ts';
import { FailureCache } from '../failure-cache.ts';

/** A file or a folder on this machine. */
export function fileSource(
  { path, format, polling, quiet_period }: SourceOf<'file'>,
  { limits, log, parseCache }: SourceContext,
): Source {
  const quietPath = new QuietPath(path, quiet_period);
  const failures = new FailureCache();
  return {
    local: true,

    async fetch(current, signal) {
      const content = await quietPath.read(
        () => readContent(path, limits),
        signal,
      );
      // Timestamps are too coarse, and copies keep them, so compare content.
      const parts = content.files.flatMap(({ name, bytes }) => [
        name.slice(content.name.length),
        bytes,
      ]);
      const etag = `"${fingerprint(...parts)}"`;
      if (etag === current?.etag) return undefined;
      failures.check(etag);
      try {
        return compileSnapshot(await parseContent(content, limits, parseCache), {
          format,
          etag,
        });
      } catch (error) {
        failures.record(etag, error);
        throw error;
      }
    },

    watch(onChange, signal) {
      if (polling) return;
      const onRename = (version: string): void => {
        quietPath.noteRename(version);
      };
      watchPath(path, { onChange, onRename, signal, log });
    },
  };
}
