// What a snippet may use without declaring it, because its reader has one.
// Providers here have a domain, so that they answer no snippet's own client.

export interface Surroundings {
  endpoint: string;
  publicKeys: unknown;
  bootstrap: unknown;
  /** A notification that the relay sent. */
  notification: { headers: object; body: Buffer };
}

export const serverKey = 'server-key';
export const clientKey = 'web-key';
export const hookSecret = 'hook-secret';

const json = JSON.stringify;

export function serverScope(given: Surroundings) {
  return `
import type { IncomingHttpHeaders } from 'node:http';
import { FlagrelayProvider } from '@flagrelay/server-provider';
import { OpenFeature } from '@openfeature/server-sdk';

export const endpoint = ${json(given.endpoint)};
export const apiKey = ${json(serverKey)};
export const publicKeys = ${json(given.publicKeys)};
export const context = { targetingKey: 'user-1' };
export const provider = new FlagrelayProvider({ endpoint, apiKey });
await OpenFeature.setProviderAndWait('scope', provider);
export const client = OpenFeature.getClient('scope');

export const secret = ${json(hookSecret)};
export const body = Buffer.from(${json(String(given.notification.body))});
const headers: IncomingHttpHeaders = ${json(given.notification.headers)};
export const request = { headers };`;
}

export function browserScope(given: Surroundings) {
  return `
import type { Bootstrap } from '@flagrelay/server-provider';
import { FlagrelayWebProvider } from '@flagrelay/web-provider';
import { OpenFeature } from '@openfeature/web-sdk';

export const endpoint = ${json(given.endpoint)};
export const apiKey = ${json(clientKey)};
export const publicKeys = ${json(given.publicKeys)};
export const context = { targetingKey: 'user-1' };
export const bootstrap: Bootstrap | undefined = JSON.parse(${json(json(given.bootstrap))});
export const provider = new FlagrelayWebProvider({ endpoint, apiKey, storage: false });
await OpenFeature.setProviderAndWait('scope', provider, context);
export const client = OpenFeature.getClient('scope');`;
}
