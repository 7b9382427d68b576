import { expect } from 'vitest';
import type { Relay } from './process.ts';

/** Adds ways to follow the source of a relay's one environment, `main`. */
export function observeSource(relay: Relay) {
  const values = async () => (await relay.get('/v1/values')).json();
  const health = async () => (await relay.status()).sdks.main.source;
  return {
    ...relay,
    values,
    health,
    reaches: (wanted: object) => expect.poll(values).toEqual(wanted),
    complains: (cause: RegExp) =>
      expect.poll(async () => (await health()).error).toMatch(cause),
  };
}
