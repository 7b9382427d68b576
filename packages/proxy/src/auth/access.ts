import type { Credentials } from './credentials.ts';
import type { Environment } from '../environments/environment.ts';
import { Allowance } from '../limits/token-bucket.ts';
import { Refusal } from '../request-error.ts';
import type { Grant } from '../environments/principal.ts';

interface Door {
  readonly environment: Environment;
  /** By API key. An open environment has one, under `undefined`. */
  readonly grants: ReadonlyMap<string | undefined, Grant>;
  readonly vendorGrant: Grant | undefined;
  /** By the key of each grant. */
  readonly allowances: ReadonlyMap<string | undefined, Allowance>;
}

/**
 * Decides who may use which environment. Keys are looked up by a seeded hash,
 * so timing does not tell how much of a guess was right.
 */
export class Access {
  #byId = new Map<string, Door>();
  readonly #byApiKey = new Map<string | undefined, Door[]>();
  readonly #bySourceKey = new Map<string | undefined, Door>();
  #adminKeys: ReadonlySet<string> = new Set();

  /** Replaces all keys. One that stays keeps what is left of its rate limit. */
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
      const door = doorOf(environment, earlier.get(environment.id));
      this.#byId.set(environment.id, door);
      for (const key of door.grants.keys()) {
        this.#byApiKey.set(key, [...(this.#byApiKey.get(key) ?? []), door]);
      }
      const sourceKey = door.vendorGrant?.key;
      if (sourceKey !== undefined && !this.#bySourceKey.has(sourceKey)) {
        this.#bySourceKey.set(sourceKey, door);
      }
    }
  }

  /** Throws `Refusal` unless the credentials name and open an environment. */
  admit(credentials: Credentials): Grant {
    return this.charge(this.#grantFor(credentials));
  }

  /** Counts a request against `rate_limit`. Throws `Refusal` if it is over. */
  charge(grant: Grant): Grant {
    const { id, options } = grant.environment;
    const limit = options.rate_limit;
    if (limit) this.#byId.get(id)?.allowances.get(grant.key)?.spend(limit);
    return grant;
  }

  #grantFor(credentials: Credentials): Grant {
    const { apiKey, sourceKey, vendor } = credentials;
    const { environment, grants, vendorGrant } = this.#choose(credentials);
    const open = grants.get(undefined);
    if (open) return open;
    if (vendorGrant && vendor === environment.options.vendor?.name) {
      if ([sourceKey, apiKey].includes(vendorGrant.key)) return vendorGrant;
    }
    const grant = grants.get(apiKey);
    if (grant) return grant;
    if (apiKey === undefined || !this.#byApiKey.has(apiKey)) {
      throw this.#refuseKey(apiKey);
    }
    throw new Refusal('forbidden', 'the API key is for another environment.');
  }

  /** Finds an environment for a route that has its own proof of access. */
  choose(credentials: Credentials): Environment {
    return this.#choose(credentials).environment;
  }

  /** Every grant for the API keys of one environment, or else of all. */
  grants(environmentId: string | undefined): Grant[] {
    return [...this.#byId.values()]
      .filter(({ environment: { id } }) => id === (environmentId ?? id))
      .flatMap(({ grants }) => [...grants.values()]);
  }

  /** Whether a grant from earlier options still holds. */
  honours({ environment, audience, key }: Grant): boolean {
    const door = this.#byId.get(environment.id);
    if (door?.environment !== environment) return false;
    const { grants, vendorGrant } = door;
    return (
      (grants.get(undefined) ?? grants.get(key))?.audience === audience ||
      (key !== undefined && key === vendorGrant?.key)
    );
  }

  #choose({ environmentId, sourceKey, apiKey, vendor }: Credentials): Door {
    if (environmentId !== undefined || sourceKey !== undefined) {
      const door =
        environmentId === undefined
          ? this.#bySourceKey.get(sourceKey)
          : this.#byId.get(environmentId);
      if (door) return door;
      throw new Refusal('unknown-environment', 'there is no such environment.');
    }
    const doors = apiKey === undefined ? undefined : this.#byApiKey.get(apiKey);
    if (doors?.length === 1 && doors[0]) return doors[0];
    const bySource = vendor && this.#bySourceKey.get(apiKey);
    if (bySource) return bySource;
    const [only] = this.#byId.values();
    if (only && this.#byId.size === 1) return only;

    const openCount = this.#byApiKey.get(undefined)?.length ?? 0;
    const needsKey =
      apiKey === undefined ? openCount === 0 : openCount < this.#byId.size;
    if (!doors && needsKey) throw this.#refuseKey(apiKey);
    throw new Refusal(
      'unnamed-environment',
      'this relay has several environments. Name one with the prefix /env/{id} or the header X-ConfigCat-SdkId.',
    );
  }

  /** For a key that no environment has. */
  #refuseKey(apiKey: string | undefined): Refusal {
    if (apiKey === undefined || !this.#adminKeys.has(apiKey)) {
      return unauthenticated(apiKey);
    }
    return new Refusal(
      'forbidden',
      'an admin key opens only the management API. Use a server or client key.',
    );
  }
}

function doorOf(environment: Environment, earlier: Door | undefined): Door {
  const { keys, vendor } = environment.options;
  const grants = new Map<string | undefined, Grant>();
  for (const audience of ['server', 'client'] as const) {
    for (const key of keys?.[audience] ?? []) {
      grants.set(key, { environment, audience, key });
    }
  }
  if (!keys) {
    grants.set(undefined, { environment, audience: 'server', key: undefined });
  }
  const vendorGrant: Grant | undefined = vendor && {
    environment,
    audience: 'server',
    key: vendor.key,
  };
  const allowances = new Map(
    [...grants.keys(), ...(vendor ? [vendor.key] : [])].map((key) => [
      key,
      earlier?.allowances.get(key) ?? new Allowance(),
    ]),
  );
  return { environment, grants, vendorGrant, allowances };
}

function unauthenticated(apiKey: string | undefined): Refusal {
  return new Refusal(
    'unauthenticated',
    apiKey === undefined
      ? 'an API key is needed, in X-API-Key or as "Authorization: Bearer <key>".'
      : 'the API key is not known.',
  );
}
