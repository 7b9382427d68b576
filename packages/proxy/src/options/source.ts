import { formatNames, type FormatName } from '@flagrelay/core';
import { z } from 'zod';
import { defaultQuietSeconds } from '../documents/quiet-path.ts';
import { headers, httpUrl, key, path, toggle } from './fields.ts';
import { gitFields } from '../sources/git/options.ts';

const format = z
  .enum(formatNames)
  .optional()
  .describe("The document's format. Unset, its shape decides.");

/** A vendor's source has that vendor's format, and may say so. */
function implied<Name extends FormatName>(
  name: Name,
): z.ZodOptional<z.ZodLiteral<Name>> {
  return z.literal(name).optional().describe('Implied.');
}

export const configcatFields = {
  key: key.describe('The SDK key.'),
  base_url: httpUrl.optional().describe("Replaces ConfigCat's CDN."),
  data_governance: z
    .enum(['global', 'eu'])
    .default('global')
    .describe('Which CDN to ask first.'),
};

export const sourceSchema = z.discriminatedUnion('type', [
  z.strictObject({
    type: z.literal('file'),
    path: path.describe('A flag file, or a folder of them.'),
    polling: toggle(
      false,
      'Only poll, for file systems that cannot be watched.',
    ),
    quiet_period: z
      .number()
      .min(0)
      .max(60)
      .default(defaultQuietSeconds)
      .describe(
        'Seconds without a write before an edit in place is served. A rename does not wait.',
      ),
    format,
  }),
  z.strictObject({
    type: z.literal('http'),
    url: httpUrl.describe('Where the document is.'),
    headers: headers.default({}).describe('Sent with each request.'),
    format,
  }),
  z.strictObject({ type: z.literal('git'), ...gitFields, format }),
  z.strictObject({
    type: z.literal('configcat'),
    ...configcatFields,
    format: implied('configcat'),
  }),
  z.strictObject({
    type: z.literal('launchdarkly'),
    key: key.describe('A server-side SDK key.'),
    base_url: httpUrl
      .default('https://sdk.launchdarkly.com')
      .describe('Where to poll.'),
    format: implied('launchdarkly'),
  }),
  z.strictObject({
    type: z.literal('flagsmith'),
    key: key.describe('A server-side environment key.'),
    base_url: httpUrl
      .default('https://edge.api.flagsmith.com/api/v1')
      .describe("The API's address."),
    format: implied('flagsmith'),
  }),
  z.strictObject({
    type: z.literal('relay'),
    url: httpUrl.describe(
      'The other relay, with `/env/{id}` if that is needed.',
    ),
    key: key.optional().describe('One of its server keys.'),
    format,
  }),
  z.strictObject({
    type: z.literal('goff'),
    url: httpUrl.describe("The address of GO Feature Flag's relay."),
    key: key.optional().describe('Its API key, if it asks for one.'),
    format: implied('goff'),
  }),
  z.strictObject({
    type: z.literal('store'),
    format: implied('flagrelay'),
  }),
]);

export type SourceOptions = z.output<typeof sourceSchema>;

export type SourceOf<Type extends SourceOptions['type']> = Extract<
  SourceOptions,
  { type: Type }
>;

/** The key that a vendor's SDKs send, where the source has one. */
export function findVendor(
  source: SourceOptions,
): { name: string; key: string } | undefined {
  const key = 'key' in source ? source.key : undefined;
  return key === undefined ? undefined : { name: source.type, key };
}
