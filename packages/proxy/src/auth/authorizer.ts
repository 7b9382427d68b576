import type { Environment } from '../environments/environment.ts';
import type { Principal } from '../environments/principal.ts';
import { TokenBucket } from '../limits/token-bucket.ts';
import { RequestError } from '../request-error.ts';
import type { Credentials } from './credentials.ts';

interface EnvironmentKeys {
  readonly environment: Environment;
  /** By API key. An open environment has one, under `undefined`. */
  readonly principals: ReadonlyMap<string | undefined, Principal>;
  readonly vendorPrincipal: Principal | undefined;
  /** By the key of each principal. */
  readonly buckets: ReadonlyMap<string | undefined, TokenBucket>;
}

/**
 * Decides who may use which environment. Keys are looked up by a seeded hash,
 * so timing does not tell how much of a guess was right.
 */
export class Authorizer {
  #byId = new Map<string, EnvironmentKeys>();
  readonly #byApiKey = new Map<string | undefined, EnvironmentKeys[]>();
  readonly #bySourceKey = new Map<string | undefined, EnvironmentKeys>();
  #adminKeys: ReadonlySet<string> = new Set();

  /** Replaces all keys. A key that stays keeps its token bucket. */
  configure(
    environments: Iterable<Environment>,
    adminKeys: readonly string[],
  ): void {
    const earlier = this.#byId;
    this.#byId = new Map();
    this.#byApiKey.clear();
    this.#bySourceKey.clear();
    this.#adminKeys = new Set(adminKeys);
    for (const environment of environments) {
      const keys = buildKeys(environment, earlier.get(environment.id));
      this.#byId.set(environment.id, keys);
      for (const key of keys.principals.keys()) {
        this.#byApiKey.set(key, [...(this.#byApiKey.get(key) ?? []), keys]);
      }
      const sourceKey = keys.vendorPrincipal?.key;
      if (sourceKey !== undefined && !this.#bySourceKey.has(sourceKey)) {
        this.#bySourceKey.set(sourceKey, keys);
      }
    }
  }

  /** Throws `RequestError` unless the credentials identify an environment and give access to it. */
  authorize(credentials: Credentials): Principal {
    return this.checkRateLimit(this.#authenticate(credentials));
  }

  /** Counts a request against `rate_limit`. Throws `RequestError` if it is over. */
  checkRateLimit(principal: Principal): Principal {
    const { id, options } = principal.environment;
    const limit = options.rate_limit;
    if (limit) this.#byId.get(id)?.buckets.get(principal.key)?.spend(limit);
    return principal;
  }

  #authenticate(credentials: Credentials): Principal {
    const { apiKey, sourceKey, vendor } = credentials;
    const { environment, principals, vendorPrincipal } =
      this.#findKeys(credentials);
    const open = principals.get(undefined);
    if (open) return open;
    if (vendorPrincipal && vendor === environment.options.vendor?.name) {
      if ([sourceKey, apiKey].includes(vendorPrincipal.key))
        return vendorPrincipal;
    }
    const principal = principals.get(apiKey);
    if (principal) return principal;
    if (apiKey === undefined || !this.#byApiKey.has(apiKey)) {
      throw this.#refuseKey(apiKey);
    }
    throw new RequestError(
      'forbidden',
      'the API key is for another environment.',
    );
  }

  /** Finds the environment without authenticating, for routes that do that themselves. */
  resolveEnvironment(credentials: Credentials): Environment {
    return this.#findKeys(credentials).environment;
  }

  /** Every principal for the API keys of one environment, or else of all. */
  principals(environmentId: string | undefined): Principal[] {
    return [...this.#byId.values()]
      .filter(({ environment: { id } }) => id === (environmentId ?? id))
      .flatMap(({ principals }) => [...principals.values()]);
  }

  /** Whether a principal from before a reload is still authorized. */
  allows({ environment, audience, key }: Principal): boolean {
    const keys = this.#byId.get(environment.id);
    if (keys?.environment !== environment) return false;
    const { principals, vendorPrincipal } = keys;
    return (
      (principals.get(undefined) ?? principals.get(key))?.audience ===
        audience ||
      (key !== undefined && key === vendorPrincipal?.key)
    );
  }

  #findKeys({
    environmentId,
    sourceKey,
    apiKey,
    vendor,
  }: Credentials): EnvironmentKeys {
    if (environmentId !== undefined || sourceKey !== undefined) {
      const keys =
        environmentId === undefined
          ? this.#bySourceKey.get(sourceKey)
          : this.#byId.get(environmentId);
      if (keys) return keys;
      throw new RequestError(
        'unknown-environment',
        'there is no such environment.',
      );
    }
    const candidates =
      apiKey === undefined ? undefined : this.#byApiKey.get(apiKey);
    if (candidates?.length === 1 && candidates[0]) return candidates[0];
    const bySource = vendor && this.#bySourceKey.get(apiKey);
    if (bySource) return bySource;
    const [only] = this.#byId.values();
    if (only && this.#byId.size === 1) return only;

    const openCount = this.#byApiKey.get(undefined)?.length ?? 0;
    const needsKey =
      apiKey === undefined ? openCount === 0 : openCount < this.#byId.size;
    if (!candidates && needsKey) throw this.#refuseKey(apiKey);
    throw new RequestError(
      'unnamed-environment',
      'this relay has several environments. Name one with the prefix /env/{id} or the header X-ConfigCat-SdkId.',
    );
  }

  /** For a key that no environment has. */
  #refuseKey(apiKey: string | undefined): RequestError {
    if (apiKey === undefined || !this.#adminKeys.has(apiKey)) {
      return unauthenticated(apiKey);
    }
    return new RequestError(
      'forbidden',
      'an admin key opens only the management API. Use a server or client key.',
    );
  }
}

function buildKeys(
  environment: Environment,
  earlier: EnvironmentKeys | undefined,
): EnvironmentKeys {
  const { keys, vendor } = environment.options;
  const principals = new Map<string | undefined, Principal>();
  for (const audience of ['server', 'client'] as const) {
    for (const key of keys?.[audience] ?? []) {
      principals.set(key, { environment, audience, key });
    }
  }
  if (!keys) {
    principals.set(undefined, {
      environment,
      audience: 'server',
      key: undefined,
    });
  }
  const vendorPrincipal: Principal | undefined = vendor && {
    environment,
    audience: 'server',
    key: vendor.key,
  };
  const buckets = new Map(
    [...principals.keys(), ...(vendor ? [vendor.key] : [])].map((key) => [
      key,
      earlier?.buckets.get(key) ?? new TokenBucket(),
    ]),
  );
  return { environment, principals, vendorPrincipal, buckets };
}

function unauthenticated(apiKey: string | undefined): RequestError {
  return new RequestError(
    'unauthenticated',
    apiKey === undefined
      ? 'an API key is needed, in X-API-Key or as "Authorization: Bearer <key>".'
      : 'the API key is not known.',
  );
}
