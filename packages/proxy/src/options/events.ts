import { z } from 'zod';
import {
  buildExporterName,
  exporterSchema,
} from '../events/exporters/table.ts';
import { count, seconds, section, text } from './fields.ts';

const mebibyte = 1024 * 1024;

export const eventsSchema = section({
  exporters: z
    .array(exporterSchema)
    .superRefine((all, context) => {
      const names = all.map((options) => buildExporterName(options, all));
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
