import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Logger } from 'pino';
import { textsOf } from '../lines.ts';
import type { Exporter } from './exporter.ts';

/** Writes each event to the relay's log, whatever the log's level. */
export function logExporter(parent: Logger): Exporter {
  const log = parent.child({}, { level: 'info' });
  return {
    async send(batch) {
      for (const text of textsOf(batch)) {
        const event: unknown = JSON.parse(text);
        log.info({ event }, 'event');
      }
      // The log is synchronous, and requests must get a turn during a backlog.
      await nextTurn();
    },
  };
}
