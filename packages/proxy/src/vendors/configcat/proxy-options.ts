// What only ConfigCat Proxy's options have, and how it becomes Flagrelay's.
import { z } from 'zod';
import { defaultQuietSeconds } from '../../documents/quiet-path.ts';
import {
  commonEnvironmentFields,
  type EnvironmentOptions,
  type WrittenEnvironment,
} from '../../options/environment.ts';
import {
  duration,
  existingPath,
  httpUrl,
  log,
  secret,
  section,
  text,
  toggle,
} from '../../options/fields.ts';
import { cachePollInterval } from '../../options/offline.ts';
import { configcatFields } from './source.ts';

export const sdkSchema = z
  .strictObject({
    ...configcatFields,
    key: secret.describe('The SDK key.'),
    ...commonEnvironmentFields,
    offline: section({
      enabled: toggle(false, 'Reads a file or the cache instead of the CDN.'),
      use_cache: toggle(false, 'Follows the shared cache.'),
      cache_poll_interval: cachePollInterval,
      log,
      local: section({
        file_path: existingPath.optional().describe('A `config_v6.json`.'),
        polling: toggle(false, 'Only polls the file.'),
        poll_interval: duration.optional().describe('Seconds between polls.'),
      }),
    }).refine(
      ({ enabled, use_cache, local }) =>
        !enabled || use_cache !== (local.file_path !== undefined),
      'is enabled, so it needs "local.file_path" or "use_cache", but not both',
    ),
  })
  .superRefine(({ key, offline }, context) => {
    // An offline SDK never sends its key, so a placeholder will do.
    const [issue] = configcatFields.key.safeParse(key).error?.issues ?? [];
    if (!issue || offline.enabled) return;
    context.addIssue({ code: 'custom', path: ['key'], message: issue.message });
  });

export function translateSdk(
  sdk: z.output<typeof sdkSchema>,
): WrittenEnvironment & Pick<EnvironmentOptions, 'vendor'> {
  const { key, base_url, data_governance, offline, ...common } = sdk;
  const { enabled, use_cache, cache_poll_interval, log } = offline;
  const shared = {
    ...common,
    offline: { enabled: enabled && use_cache, cache_poll_interval, log },
    public_rules: false,
    vendor: { name: 'configcat', key },
  };
  const { file_path: path, polling, poll_interval } = offline.local;
  if (!enabled || path === undefined) {
    const source = { key, base_url, data_governance };
    return { ...shared, source: { type: 'configcat', ...source } };
  }
  return {
    ...shared,
    source: {
      type: 'file',
      path,
      polling,
      quiet_period: defaultQuietSeconds,
      format: 'configcat',
    },
    poll_interval,
    log: { level: log.level ?? common.log.level },
  };
}

const inactive = 'Accepted, named at start, and not acted on.';

export const profileSchema = section({
  key: text.optional(),
  secret: text.optional(),
  base_url: httpUrl.optional(),
  poll_interval: duration.optional(),
  webhook_signing_key: text.optional(),
  webhook_signature_valid_for: duration.optional(),
  log,
  sdks: section({ base_url: httpUrl.optional(), log }),
}).describe(inactive);

export const otlpSchema = section({
  enabled: z.boolean().optional(),
  protocol: z.enum(['http', 'https', 'grpc']).optional(),
  endpoint: text.optional(),
}).describe(inactive);

export const tracesSchema = section({
  enabled: z.boolean().optional(),
  otlp: otlpSchema,
}).describe(inactive);

/** The options that Flagrelay accepts but does not act on, and what to do. */
export const inactiveOptions = [
  {
    path: ['profile'],
    advice: 'List each of its SDK keys under "sdks" or "environments".',
  },
  {
    path: ['diag', 'metrics', 'otlp'],
    advice: 'Have an OpenTelemetry Collector scrape /metrics instead.',
  },
  { path: ['diag', 'traces'], advice: 'Flagrelay exports no traces.' },
];

/** Where ConfigCat Proxy looks for its options when none are named. */
export function configcatOptionsFile(
  variables: Readonly<Record<string, string | undefined>>,
): string {
  const roots: Partial<Record<NodeJS.Platform, string>> = {
    win32: variables.PROGRAMDATA,
    darwin: '/Library/Application Support',
  };
  return `${roots[process.platform] ?? '/etc'}/configcat/proxy/options.yml`;
}
