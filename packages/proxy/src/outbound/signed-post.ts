// The request that GO Feature Flag's webhook notifier and exporter both make.
import { createHmac } from 'node:crypto';
import { hostname } from 'node:os';
import type { Outbound, OutboundResponse } from './outbound.ts';

export interface Receiver {
  readonly url: string;
  readonly secret?: string | undefined;
  readonly headers?: Readonly<Record<string, string>>;
  readonly meta?: Readonly<Record<string, string>>;
}

export function buildMeta({ meta }: Receiver): Record<string, string> {
  return { hostname: hostname(), ...meta };
}

/** POSTs JSON, with its signature if there is a secret. */
export function postSigned(
  outbound: Outbound,
  { url, secret, headers: own }: Receiver,
  body: string | Buffer,
  signal: AbortSignal,
): Promise<OutboundResponse> {
  const headers: Record<string, string> = {
    'content-type': 'application/json',
    ...own,
  };
  if (secret !== undefined) {
    const digest = createHmac('sha256', secret).update(body).digest('hex');
    headers['x-hub-signature-256'] = `sha256=${digest}`;
  }
  return outbound.request(url, { method: 'POST', headers, body, signal });
}
