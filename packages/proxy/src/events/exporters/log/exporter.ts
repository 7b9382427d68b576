import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Logger } from 'pino';
import { z } from 'zod';
import { memoize } from '../../../memoize.ts';
import type { Batch } from '../../lines.ts';
import {
  commonExporterFields,
  type Exporter,
  type ExporterDescriptor,
} from '../exporter.ts';

const schema = z.strictObject({
  type: z.literal('log'),
  ...commonExporterFields,
});

export const logExporter: ExporterDescriptor<typeof schema> = {
  type: 'log',
  options: schema,
  identity: () => '',
  create: (_options, { log }) => writeToLog(log),
};

/**
 * Writes each event to the relay's log, whatever the log's level. It adds a line
 * only when none is waiting, so the log never drops an event: while the log
 * fails, events stay in the spool.
 */
function writeToLog(parent: Logger): Exporter {
  const log = parent.child({}, { level: 'info' });
  // A batch that is sent again after a failure resumes where it stopped.
  const remainingEvents = memoize((batch: Batch) => batch.toEvents().values());
  return {
    async send(batch, signal) {
      await flush(log, signal);
      for (const event of remainingEvents(batch)) {
        log.info({ event }, 'event');
        await flush(log, signal);
      }
      // A working log never waits, and requests must get a turn during a backlog.
      await nextTurn();
    },
  };
}

function flush(log: Logger, signal: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    const abort = (): void => {
      reject(new Error('the relay stopped before the log was written'));
    };
    signal.throwIfAborted();
    signal.addEventListener('abort', abort);
    log.flush((error) => {
      signal.removeEventListener('abort', abort);
      if (error) reject(error);
      else resolve();
    });
  });
}
