import { z } from 'zod';
import {
  existingPath,
  httpUrl,
  seconds,
  secret,
  section,
  text,
  toggle,
} from './fields.ts';
import { tlsFields } from './tls.ts';

const storeTls = section({
  ...tlsFields,
  certificates: tlsFields.certificates.describe(
    'The first is shown to a server that asks for a client certificate.',
  ),
  ca_file: existingPath
    .optional()
    .describe("PEM certificates to trust instead of the system's."),
});

export interface Address {
  readonly host: string;
  readonly port: number;
}

/** Reads `host:port` or `[ipv6]:port`. The defaults are `localhost` and Redis's port. */
export function parseAddress(address: string): Address | undefined {
  const match = /^(?:\[([\w:.%]+)\]|([\w.-]+)|(?=:))(?::(\d{1,5}))?$/.exec(
    address,
  );
  const host = match && (match[1] ?? match[2] ?? 'localhost');
  const port = Number(match?.[3] ?? 6379);
  return host && port > 0 && port < 65536 ? { host, port } : undefined;
}

const redis = section({
  enabled: toggle(false, 'Uses Redis as the shared cache.'),
  addresses: z
    .array(
      text.refine(
        parseAddress,
        'must be host:port, such as "localhost:6379". The user, password, db and tls are options of their own',
      ),
    )
    .min(1)
    .default(['localhost:6379'])
    .describe('One server, several nodes of a Redis Cluster, or Sentinels.'),
  cluster: toggle(false, 'Treats a single address as a Redis Cluster too.'),
  sentinel: section({
    master_name: text
      .optional()
      .describe('The master to ask for. Set, `addresses` are Sentinels.'),
    user: text.optional().describe('The ACL user for the Sentinels.'),
    password: secret.optional().describe('The password for the Sentinels.'),
  }),
  db: z
    .int()
    .min(0)
    .default(0)
    .describe('The database number. A Redis Cluster has only 0.'),
  user: text.optional().describe('The ACL user.'),
  password: secret.optional().describe('Its password.'),
  tls: storeTls,
}).refine(
  ({ cluster, sentinel }) => !cluster || sentinel.master_name === undefined,
  'has both "cluster" and "sentinel". Choose one',
);

const mongodb = section({
  enabled: toggle(false, 'Uses MongoDB as the shared cache.'),
  url: text
    .regex(
      /^mongodb(\+srv)?:\/\//,
      'must start with mongodb:// or mongodb+srv://',
    )
    .optional()
    .describe('The connection string.'),
  database: text.default('configcat_proxy').describe('The database.'),
  collection: text
    .default('cache')
    .describe('The collection. It is created, with a unique index on `key`.'),
  tls: storeTls,
}).refine(
  ({ enabled, url }) => !enabled || url !== undefined,
  'is enabled, so it needs "url"',
);

const dynamodb = section({
  enabled: toggle(false, 'Uses DynamoDB as the shared cache.'),
  url: httpUrl.optional().describe("Replaces the AWS region's endpoint."),
  table: text
    .default('configcat_proxy_cache')
    .describe('An existing table whose partition key is the string `key`.'),
});

export const cacheSchema = section({
  timeout: seconds(3, 'Seconds that one call to the store may take.'),
  prefix: z
    .string()
    .regex(
      /^[\x21-\x7e]{0,200}$/,
      'must be up to 200 ASCII characters, with no spaces',
    )
    .optional()
    .describe(
      'Comes before every key, such as `staging:`, so that deployments can share a store.',
    ),
  redis,
  mongodb,
  dynamodb,
});

export type CacheOptions = z.output<typeof cacheSchema>;
export type RedisOptions = CacheOptions['redis'];
export type StoreTlsOptions = z.output<typeof storeTls>;

export type StoreName = 'redis' | 'mongodb' | 'dynamodb';

export const storeNames: readonly StoreName[] = [
  'redis',
  'mongodb',
  'dynamodb',
];

/** The store in use: as in ConfigCat Proxy, the first that is enabled. */
export function enabledStore(options: CacheOptions): StoreName | undefined {
  return storeNames.find((name) => options[name].enabled);
}
