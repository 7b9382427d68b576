import type { Relay } from './process.ts';

// Nothing here imports vitest, so that benchmarks can use it too.

/** A document whose flag `version` tells which one it is. */
export function versioned(version: number, flags: object = {}) {
  return { flagrelay: 1, flags: { version, ...flags } };
}

export async function versionOn(relay: Relay) {
  return (await relay.evaluate('version')).value;
}

/** The options of a node whose one environment, `shop`, is at `url`. */
export function nodeOptions(
  cache: object | undefined,
  url: string,
  { environment = {}, offline = {}, ...more } = {},
) {
  const source = { type: 'http', url };
  return {
    cache,
    offline: { cache_poll_interval: 0.2, ...offline },
    environments: { shop: { source, poll_interval: 0.2, ...environment } },
    ...more,
  };
}
