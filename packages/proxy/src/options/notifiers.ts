import { z } from 'zod';
import { count, headers, httpUrl, secret } from './fields.ts';

/** What a webhook notifier and a webhook exporter have in common. */
export const webhookFields = {
  url: httpUrl.describe('Where to POST.'),
  secret: secret
    .optional()
    .describe('Signs each body, in `X-Hub-Signature-256`.'),
  meta: z
    .record(z.string(), z.string())
    .default({})
    .describe('Sent as `meta`, beside `hostname`.'),
  headers: headers.default({}).describe('Sent with each request.'),
};

const attempts = count(10, 'Tries before an announcement is given up.');

export const notifiersSchema = z
  .array(
    z.discriminatedUnion('type', [
      z.strictObject({
        type: z.literal('webhook'),
        ...webhookFields,
        attempts,
      }),
      z.strictObject({
        type: z.literal('slack'),
        url: httpUrl.describe("The address of Slack's incoming webhook."),
        attempts,
      }),
    ]),
  )
  .default([]);

export type NotifierOptions = z.output<typeof notifiersSchema>[number];
