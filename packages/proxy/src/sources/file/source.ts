import { z } from 'zod';
import { fingerprint } from '../../digest.ts';
import { defaultQuietSeconds, QuietPath } from '../../documents/quiet-path.ts';
import { parseContent, readContent } from '../../documents/read.ts';
import { watchPath } from '../../documents/watch.ts';
import { path, toggle } from '../../options/fields.ts';
import { FailureCache } from '../failure-cache.ts';
import {
  anyFormat,
  type Source,
  type SourceContext,
  type SourceDescriptor,
} from '../source.ts';
import { completeEmptyConfig } from './empty.ts';

const schema = z.strictObject({
  type: z.literal('file'),
  path: path.describe('A flag file, or a folder of them.'),
  polling: toggle(false, 'Only poll, for file systems that cannot be watched.'),
  quiet_period: z
    .number()
    .min(0)
    .max(60)
    .meta({ unit: 'seconds' })
    .default(defaultQuietSeconds)
    .describe(
      'Seconds without a write before an edit in place is served. A rename does not wait.',
    ),
  format: anyFormat,
});

/** A file or a folder on this machine. */
export const fileSource: SourceDescriptor<typeof schema> = {
  type: 'file',
  options: schema,
  location: 'local',
  identity: ({ path }) => ({ path }),
  create,
};

function create(
  { path, format, polling, quiet_period }: z.output<typeof schema>,
  { limits, log, parseCache }: SourceContext,
): Source {
  const quietPath = new QuietPath(path, quiet_period);
  const failures = new FailureCache();
  return {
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
      const onCompileError = (error: unknown): unknown =>
        failures.record(etag, error);
      try {
        const read = await parseContent(content, limits, format, parseCache);
        const parsed = current ? read : completeEmptyConfig(read, format);
        return { parsed, etag, format, onCompileError };
      } catch (error) {
        throw failures.record(etag, error);
      }
    },

    watch({ onChange }, signal) {
      if (polling) return;
      const onRename = (version: string): void => {
        quietPath.noteRename(version);
      };
      watchPath(path, { onChange, onRename, signal, log });
    },
  };
}
