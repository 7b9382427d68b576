import { z } from 'zod';
import { commonFields, type ExporterDescriptor } from '../exporter.ts';
import { logExporter as writeToLog } from '../log.ts';

const schema = z.strictObject({ type: z.literal('log'), ...commonFields });

/** Writes each event to the relay's log. */
export const logExporter: ExporterDescriptor<typeof schema> = {
  type: 'log',
  options: schema,
  identity: () => '',
  create: (_options, { log }) => writeToLog(log),
};
