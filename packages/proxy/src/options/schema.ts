// The one declaration of every option. The types, the environment variables,
// the JSON Schema and the reference in docs/options.md all come from it.
import { isIP } from 'node:net';
import { z } from 'zod';
import { findSourceDescriptor, findVendor } from '../sources/table.ts';
import {
  otlpSchema,
  profileSchema,
  sdkSchema,
  tracesSchema,
  translateSdk,
} from '../vendors/configcat/proxy-options.ts';
import { cacheSchema } from './cache.ts';
import {
  environmentId,
  environmentSchema,
  type EnvironmentOptions,
} from './environment.ts';
import { eventsSchema } from './events.ts';
import {
  attributes,
  httpUrl,
  key,
  logLevel,
  path,
  port,
  seconds,
  section,
  text,
  toggle,
} from './fields.ts';
import { grpcSchema } from './grpc.ts';
import { httpSchema } from './http.ts';
import { limitsSchema } from './limits.ts';
import { offlineSchema, requireCache, resolveOffline } from './offline.ts';
import { signingSchema } from './signing.ts';
import { tlsSchema } from './tls.ts';

/** Marks a section that ConfigCat Proxy has too; see `Shape.configcat`. */
const shared = { configcat: true };

const host = text.superRefine((value, context) => {
  if (isIP(value) || !/[\s:/[\]*]/.test(value)) return;
  const message = /:\d+\/?$/.test(value)
    ? 'must be an address alone, such as 127.0.0.1 or 0.0.0.0. Write the port as "port" under "http"'
    : 'must be a name or an address alone, such as localhost, 0.0.0.0 or ::1';
  context.addIssue({ code: 'custom', message });
});

const sections = z.strictObject({
  host: host
    .optional()
    .describe('The address to listen on. Unset: all interfaces.'),
  data_dir: path
    .optional()
    .describe('Holds what outlasts a restart. Unset: memory only.'),
  environments: z.record(environmentId, environmentSchema).default({}),
  default_user_attributes: attributes
    .default({})
    .meta({ ...shared, description: 'Added to contexts that lack them.' }),
  log: section({
    level: logLevel.default('warn').describe('The least that is logged.'),
    format: z
      .enum(['auto', 'text', 'json'])
      .default('auto')
      .describe('`auto` is text on a terminal and JSON elsewhere.'),
  }).meta(shared),
  http: httpSchema.meta(shared),
  grpc: grpcSchema.meta(shared),
  diag: section({
    enabled: toggle(true, 'Runs the diagnostics server.'),
    port: port(8051),
    status: section({ enabled: toggle(true, 'Serves `/status`.') }),
    metrics: section({
      enabled: toggle(true, 'Collects metrics.'),
      prometheus: section({ enabled: toggle(true, 'Serves `/metrics`.') }),
      otlp: otlpSchema,
    }),
    traces: tracesSchema,
  }).meta(shared),
  tls: tlsSchema.meta(shared),
  http_proxy: section({
    url: httpUrl
      .meta({ format: 'proxy-url' })
      .optional()
      .describe(
        'The proxy for all outgoing requests. Unset: `HTTPS_PROXY`, `HTTP_PROXY` and `NO_PROXY` apply.',
      ),
  }).meta(shared),
  cache: cacheSchema.meta(shared),
  offline: offlineSchema.meta(shared),
  signing: signingSchema,
  admin: section({
    keys: z
      .array(key)
      .default([])
      .describe(
        'Keys for the management API and the console. Without any, both are closed.',
      ),
  }),
  events: eventsSchema,
  limits: limitsSchema,
  shutdown: section({
    delay: z
      .number()
      .min(0)
      .max(3600)
      .meta({ unit: 'seconds' })
      .default(0)
      .describe('Seconds to keep serving after `/readyz` starts to fail.'),
    timeout: seconds(10, 'Seconds that open requests then get to finish.'),
  }),
  sdks: z.record(environmentId, sdkSchema).default({}).meta(shared),
  profile: profileSchema.meta({ ...profileSchema.meta(), ...shared }),
});

export const optionsSchema = sections.superRefine(requireCache);

export type WrittenOptions = z.output<typeof optionsSchema>;

/** The options as the relay uses them. */
export interface Options extends Omit<
  WrittenOptions,
  'environments' | 'sdks' | 'profile'
> {
  readonly environments: Readonly<Record<string, EnvironmentOptions>>;
}

/** Turns `sdks` into environments, and fills in what environments inherit. */
export function resolveOptions(written: WrittenOptions): Options {
  const environments = [
    ...Object.entries(written.environments).map(([id, environment]) => ({
      id,
      environment: { ...environment, vendor: findVendor(environment.source) },
    })),
    ...Object.entries(written.sdks).map(([id, sdk]) => ({
      id,
      environment: translateSdk(sdk),
    })),
  ].map(({ id, environment }): [string, EnvironmentOptions] => [
    id,
    {
      ...environment,
      poll_interval:
        environment.poll_interval ??
        (findSourceDescriptor(environment.source).location === 'remote'
          ? 30
          : 5),
      offline: resolveOffline(environment, written.offline),
      default_user_attributes: {
        ...written.default_user_attributes,
        ...environment.default_user_attributes,
      },
    },
  ]);
  return { ...written, environments: Object.fromEntries(environments) };
}
