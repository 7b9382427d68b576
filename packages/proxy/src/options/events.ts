import { z } from 'zod';
import { cacheSchema } from './cache.ts';
import { count, path, seconds, section, text } from './fields.ts';
import { webhookFields } from './notifiers.ts';

const mebibyte = 1024 * 1024;

const common = {
  name: z
    .string()
    .regex(/^[\w-]{1,64}$/, 'must be up to 64 letters, digits, "_" and "-"')
    .optional()
    .describe(
      'Names it in metrics, and keeps its position if its address changes.',
    ),
  flush_interval: seconds(1, 'Seconds that a partial batch waits for more.'),
  batch_size: count(1000, 'The most events that are sent at once.'),
};

const { addresses, cluster, sentinel, db, user, password, tls } = cacheSchema
  .unwrap()
  .shape.redis.unwrap().shape;

const exporter = z.discriminatedUnion('type', [
  z.strictObject({
    type: z.literal('file'),
    path: path.describe('The folder for the JSON Lines files.'),
    rotate_bytes: count(64 * mebibyte, 'A file this large is finished.'),
    rotate_interval: seconds(3600, 'So is a file this many seconds old.'),
    max_files: z
      .int()
      .positive()
      .optional()
      .describe('Older files are deleted. Unset: all are kept.'),
    ...common,
    batch_size: count(20_000, 'The most events that are written at once.'),
  }),
  z.strictObject({
    type: z.literal('webhook'),
    ...webhookFields,
    ...common,
    flush_interval: seconds(5, 'Seconds that a partial batch waits for more.'),
  }),
  z.strictObject({
    type: z.literal('redis'),
    stream: text.describe('The key of the stream.'),
    max_length: z
      .int()
      .positive()
      .optional()
      .describe('Trims the stream to about this many entries. Unset: never.'),
    connection: z
      .strictObject({ addresses, cluster, sentinel, db, user, password, tls })
      .optional(),
    ...common,
  }),
  z.strictObject({ type: z.literal('log'), ...common }),
]);

export type ExporterOptions = z.output<typeof exporter>;

export type ExporterOf<Type extends ExporterOptions['type']> = Extract<
  ExporterOptions,
  { type: Type }
>;

/** Its `name`, or else its type, numbered from the second of that type. */
export function exporterName(
  options: ExporterOptions,
  all: readonly ExporterOptions[],
): string {
  const { name, type } = options;
  const alike = all.filter((it) => it.type === type && it.name === undefined);
  const index = alike.indexOf(options);
  return name ?? (index > 0 ? `${type}-${index + 1}` : type);
}

export const eventsSchema = section({
  exporters: z
    .array(exporter)
    .superRefine((all, context) => {
      const names = all.map((options) => exporterName(options, all));
      for (const [index, name] of names.entries()) {
        if (names.indexOf(name) === index) continue;
        const message = `is the second exporter named "${name}". Rename one`;
        context.addIssue({ code: 'custom', path: [index], message });
      }
    })
    .default([]),
  private_attributes: z
    .array(text)
    .default([])
    .describe('Removed before an event is stored. Dots reach into objects.'),
  body_bytes: count(
    64 * mebibyte,
    'A batch sent to the collector, also after decompression.',
  ),
  client_body_bytes: count(4 * mebibyte, 'The same, for a client key.'),
  spool_bytes: count(1024 * mebibyte, 'Events waiting in `data_dir`.'),
  memory_bytes: count(128 * mebibyte, 'Events waiting without `data_dir`.'),
  retry_window: z
    .int()
    .min(1)
    .max(16_000_000)
    .default(1_000_000)
    .describe('How many event ids are remembered, to recognise a retry.'),
  shutdown_timeout: seconds(
    5,
    'Seconds that exporters get when the relay stops.',
  ),
});

export type EventsOptions = z.output<typeof eventsSchema>;
