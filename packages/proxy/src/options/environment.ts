import { z } from 'zod';
import { sourceSchema } from '../sources/table.ts';
import {
  attributes,
  duration,
  key,
  log,
  seconds,
  secret,
  toggle,
} from './fields.ts';
import { notifiersSchema } from './notifiers.ts';
import { environmentOfflineSchema, type OfflineOptions } from './offline.ts';
import { rateLimitSchema } from './rate-limit.ts';

const keys = z
  .strictObject({
    server: z
      .array(key)
      .default([])
      .describe('Keys for results, documents and events.'),
    client: z
      .array(key)
      .default([])
      .describe('Keys for the results of client-visible flags, and events.'),
  })
  .refine(
    ({ server, client }) => server.length + client.length > 0,
    'lists no key. Add one, or remove "keys" to leave the environment open',
  )
  .refine(
    ({ server, client }) => !client.some((key) => server.includes(key)),
    'lists one key as both a server key and a client key',
  );

/** What an environment has in common with one of ConfigCat Proxy's `sdks`. */
export const commonEnvironmentFields = {
  poll_interval: duration
    .optional()
    .describe(
      'Seconds between polls: 5 for a file or the store, 30 for other sources.',
    ),
  default_user_attributes: attributes
    .default({})
    .describe('Added to contexts that lack them; wins over the global ones.'),
  webhook_signing_key: secret
    .optional()
    .describe('The secret that webhooks must prove they know.'),
  webhook_signature_valid_for: seconds(
    300,
    'How many seconds a timestamped webhook stays valid.',
  ),
  notifiers: notifiersSchema,
  log,
};

export const environmentSchema = z.strictObject({
  source: sourceSchema,
  keys: keys.optional(),
  rate_limit: rateLimitSchema.optional(),
  public_rules: toggle(
    false,
    'Lets client keys fetch the whole document, with every rule and flag.',
  ),
  offline: environmentOfflineSchema,
  ...commonEnvironmentFields,
});

export const environmentId = z
  .string()
  .regex(/^[^/\p{C}]+$/u, 'must be a name without "/"');

export type WrittenEnvironment = z.output<typeof environmentSchema>;

/** An environment's options, with all that it inherits filled in. */
export interface EnvironmentOptions extends WrittenEnvironment {
  readonly poll_interval: number;
  readonly offline: OfflineOptions;
  /** The vendor whose key names this environment on that vendor's routes. */
  readonly vendor: { readonly name: string; readonly key: string } | undefined;
}
