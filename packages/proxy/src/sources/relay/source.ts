import { followStream } from '@flagrelay/client';
import { z } from 'zod';
import { getErrorMessage } from '../../errors.ts';
import { httpUrl, key } from '../../options/fields.ts';
import { appendPath, listSecrets, splitAddress } from '../address.ts';
import { download } from '../download.ts';
import {
  anyFormat,
  type Source,
  type SourceContext,
  type SourceDescriptor,
} from '../source.ts';
import { unwrapAnswer } from './answer.ts';

const streamTimeoutMs = 10_000;
const maxStreamBackoffMs = 30_000;

const schema = z.strictObject({
  type: z.literal('relay'),
  url: httpUrl.describe('The other relay, with `/env/{id}` if that is needed.'),
  key: key.optional().describe('One of its server keys.'),
  format: anyFormat,
});

/** Another relay: its document and default attributes, fetched when its stream says so. */
export const relaySource: SourceDescriptor<typeof schema> = {
  type: 'relay',
  options: schema,
  location: 'remote',
  sdkKey: ({ key }) => key,
  identity: ({ url }) => ({ url: splitAddress(url).place }),
  credential: ({ url, key }) => listSecrets(url, key),
  create,
};

function create(
  { url, key, format }: z.output<typeof schema>,
  context: SourceContext,
): Source {
  const { outbound, limits, log } = context;
  const headers: Record<string, string> = key ? { 'x-api-key': key } : {};
  const request = {
    url: appendPath(url, '/v1/flag/configuration').href,
    headers,
    refusedHint: '; check source.url, and that source.key is a server key',
  };
  // The document sits one level down in the answer.
  const outer = {
    ...context,
    limits: { ...limits, nesting: limits.nesting + 1 },
  };

  return {
    async fetch(current, signal) {
      const fetched = await download(request, current, signal, outer);
      if (!fetched) return undefined;
      const snapshot = await unwrapAnswer(fetched);
      const found = snapshot.format;
      if (format === undefined || format === found) return snapshot;
      throw new Error(`the relay serves a ${found} document, not ${format}`);
    },

    watch({ onChange }, signal) {
      let isDown = false;
      void followStream({
        async connect(streamHeaders, signal) {
          const response = await outbound.open(
            appendPath(url, '/ofrep/v1/events'),
            {
              headers: { ...headers, ...streamHeaders },
              signal,
            },
          );
          // A refusal's body is never read, and aborting it emits an error.
          response.body.on('error', () => undefined);
          return {
            status: response.statusCode,
            header: (name) => response.headers[name]?.toString(),
            body: response.body,
          };
        },
        onMessage: onChange,
        onOpen() {
          if (isDown) log.warn("the relay's stream works again");
          isDown = false;
          onChange();
        },
        onClose(cause) {
          if (!isDown) {
            log.warn(
              `the relay's stream is down, so changes come by polling: ${getErrorMessage(cause)}`,
            );
          }
          isDown = true;
        },
        timeoutMs: streamTimeoutMs,
        maxBackoffMs: maxStreamBackoffMs,
        signal,
      });
    },
  };
}
