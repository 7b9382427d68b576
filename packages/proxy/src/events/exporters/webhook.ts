import { metaOf, postSigned } from '../../outbound/signed-post.ts';
import type { ExporterOf } from '../../options/events.ts';
import { unexpectedStatus, type Outbound } from '../../outbound/outbound.ts';
import { lineFeed } from '../lines.ts';
import { PermanentExportError, type Exporter } from './exporter.ts';

// Any other status, such as 401 or 404, is about the receiver or the options,
// and may be put right.
const aboutTheEvents = new Set([400, 413, 422]);
const comma = 0x2c;
const bracket = 0x5d;

/** POSTs `{meta, events}`, as GO Feature Flag's webhook exporter does. */
export function webhookExporter(
  options: ExporterOf<'webhook'>,
  outbound: Outbound,
): Exporter {
  const head = Buffer.from(
    `{"meta":${JSON.stringify(metaOf(options))},"events":[`,
  );
  const tail = Buffer.from('}');
  return {
    async send({ pieces }, signal) {
      const body = Buffer.concat([head, ...pieces, tail]);
      // The last line feed closes the list, and the others part its items.
      body[body.length - 2] = bracket;
      for (let at = 0; (at = body.indexOf(lineFeed, at)) !== -1;)
        body[at] = comma;
      const response = await postSigned(outbound, options, body, signal);
      const { status } = response;
      if (status < 300) return;
      const error = unexpectedStatus(options.url, response);
      throw aboutTheEvents.has(status)
        ? new PermanentExportError(error.message, status === 413)
        : error;
    },
  };
}
