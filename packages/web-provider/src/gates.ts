import type { BooleanFlagKey, Client } from '@openfeature/web-sdk';

/** Whether every flag is on. It stops at the first that is off or missing. */
export function all(client: Client, keys: readonly BooleanFlagKey[]): boolean {
  return keys.every((key) => client.getBooleanValue(key, false));
}

/** Whether some flag is on. It stops at the first that is. */
export function any(client: Client, keys: readonly BooleanFlagKey[]): boolean {
  return keys.some((key) => client.getBooleanValue(key, false));
}
