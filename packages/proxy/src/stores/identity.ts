import { fingerprint } from '../digest.ts';
import {
  enabledStore,
  type CacheOptions,
  type StoreName,
} from '../options/cache.ts';

/** The options that say which data a store holds. None is a credential. */
const locators = {
  redis: ({ redis: { addresses, sentinel, db } }) => [
    addresses.toSorted(),
    sentinel.master_name,
    db,
  ],
  mongodb: ({ mongodb: { url = '', database, collection } }) => [
    /^[^/]*\/\/(?:[^/]*@)?([^/?]*)/.exec(url)?.[1]?.split(',').sort(),
    database,
    collection,
  ],
  dynamodb: ({ dynamodb: { url, table } }) => [
    url ?? process.env.AWS_REGION,
    table,
  ],
} satisfies Record<StoreName, (options: CacheOptions) => unknown[]>;

/** A name for the cache, by which a `data_dir` knows the one that it was used with. */
export function identifyStore(options: CacheOptions): string | undefined {
  const name = enabledStore(options);
  if (!name) return undefined;
  const place = JSON.stringify(locators[name](options));
  return fingerprint(name, place, options.prefix ?? '');
}
