import { z } from 'zod';
import { seconds } from '../../../options/fields.ts';
import { webhookFields } from '../../../options/notifiers.ts';
import { unexpectedStatus } from '../../../outbound/outbound.ts';
import { buildMeta, postSigned } from '../../../outbound/signed-post.ts';
import {
  commonExporterFields,
  PermanentExportError,
  type ExporterDescriptor,
} from '../exporter.ts';

const schema = z.strictObject({
  type: z.literal('webhook'),
  ...webhookFields,
  ...commonExporterFields,
  flush_interval: seconds(5, 'Seconds that a partial batch waits for more.'),
});

// Any other status, such as 401 or 404, is about the receiver or the options,
// and may be put right.
const permanentStatuses = new Set([400, 413, 422]);

/** POSTs `{meta, events}`, as GO Feature Flag's webhook exporter does. */
export const webhookExporter: ExporterDescriptor<typeof schema> = {
  type: 'webhook',
  options: schema,
  identity: ({ url }) => url,
  create(options, { outbound }) {
    const head = Buffer.from(
      `{"meta":${JSON.stringify(buildMeta(options))},"events":`,
    );
    return {
      async send(batch, signal) {
        const body = Buffer.concat([
          head,
          batch.toJsonArray(),
          Buffer.from('}'),
        ]);
        const response = await postSigned(outbound, options, body, signal);
        const { status } = response;
        if (status < 300) return;
        const error = unexpectedStatus(options.url, response);
        throw permanentStatuses.has(status)
          ? new PermanentExportError(error.message, status === 413)
          : error;
      },
    };
  },
};
