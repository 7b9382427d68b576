import { unlink } from 'node:fs/promises';
import { z } from 'zod';
import { getErrorMessage } from '../../../errors.ts';
import { count, path, seconds } from '../../../options/fields.ts';
import { RotatingFiles } from '../../rotating-files.ts';
import { commonExporterFields, type ExporterDescriptor } from '../exporter.ts';

const schema = z.strictObject({
  type: z.literal('file'),
  path: path.describe('The folder for the JSON Lines files.'),
  rotate_bytes: count(64 * 1024 * 1024, 'A file this large is finished.'),
  rotate_interval: seconds(3600, 'So is a file this many seconds old.'),
  max_files: z
    .int()
    .positive()
    .optional()
    .describe('Older files are deleted. Unset: all are kept.'),
  ...commonExporterFields,
  batch_size: count(20_000, 'The most events that are written at once.'),
});

/** Writes JSON Lines files. */
export const fileExporter: ExporterDescriptor<typeof schema> = {
  type: 'file',
  options: schema,
  metrics: [
    {
      name: 'deleted_files_total',
      help: 'Exported files that max_files deleted.',
      field: 'deletedFiles',
    },
  ],
  identity: (options) => options.path,
  create(options, { writer, log }) {
    let deletedFiles = 0;
    const files = new RotatingFiles({
      folder: options.path,
      prefix: 'events',
      writer,
      rotateBytes: options.rotate_bytes,
      rotateMs: options.rotate_interval * 1000,
      maxFiles: options.max_files,
      async remove(file) {
        await unlink(file);
        const level = deletedFiles++ === 0 ? 'warn' : 'info';
        log[level]({ file }, 'deleted a file of exported events (max_files)');
      },
    });
    return {
      send: (batch) =>
        files.send(batch).catch((cause: unknown) => {
          const message = `cannot write to ${options.path}: ${getErrorMessage(cause)}`;
          throw new Error(message, { cause });
        }),
      status: () => ({ deletedFiles }),
      close: () => files.close(),
    };
  },
};
