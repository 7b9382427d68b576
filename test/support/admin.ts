import type { Relay } from './process.ts';

export const adminKey = 'an-admin-key';
export const admin = { keys: [adminKey] };

/** Returns a function that calls the management API of one environment. */
export function adminOf(relay: Pick<Relay, 'url'>, id = 'default') {
  return async (method: string, path: string, body?: unknown, headers = {}) => {
    const response = await fetch(
      `${relay.url}/admin/v1/environments/${id}${path}`,
      {
        method,
        headers: { 'x-api-key': adminKey, ...headers },
        body: body === undefined ? undefined : JSON.stringify(body),
      },
    );
    const text = await response.text();
    return {
      status: response.status,
      headers: response.headers,
      etag: response.headers.get('etag'),
      body: text === '' ? undefined : JSON.parse(text),
    };
  };
}
