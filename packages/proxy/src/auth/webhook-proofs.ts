import { createHmac } from 'node:crypto';
import { sameSecret } from '../digest.ts';
import type { HeaderSource } from './credentials.ts';

export interface WebhookDelivery {
  readonly request: HeaderSource;
  readonly body: Buffer;
  readonly secret: string;
  readonly validForSeconds: number;
}

/** Whether a delivery proves that its sender knows the secret. */
export type WebhookProof = (delivery: WebhookDelivery) => boolean;

export const maxSignatures = 8;

export function hmac(
  key: string | Buffer,
  prefix: string,
  body: Buffer,
): Buffer {
  return createHmac('sha256', key).update(prefix).update(body).digest();
}

export function hexSignature(header: string, label = ''): WebhookProof {
  return ({ request, body, secret }) =>
    sameSecret(
      request.header(header)?.toLowerCase() ?? '',
      label + hmac(secret, '', body).toString('hex'),
    );
}

export function isRecent(
  timestamp: string,
  { validForSeconds }: WebhookDelivery,
): boolean {
  return Math.abs(Date.now() / 1000 - Number(timestamp)) <= validForSeconds;
}

const gitlabToken: WebhookProof = ({ request, secret }) => {
  // GitLab sends UTF-8, and Node reads a header as Latin-1.
  const token = Buffer.from(request.header('x-gitlab-token') ?? '', 'latin1');
  return sameSecret(token.toString(), secret);
};

/** GitLab's signing tokens, which follow the Standard Webhooks specification. */
const standard: WebhookProof = (delivery) => {
  const { request, body, secret } = delivery;
  const id = request.header('webhook-id');
  const timestamp = request.header('webhook-timestamp') ?? '';
  if (id === undefined || !isRecent(timestamp, delivery)) return false;
  // Decoding any other secret would drop characters, and so weaken it.
  const encoded = /^whsec_([A-Za-z\d+/]{2,}={0,2})$/.exec(secret)?.[1];
  const key = encoded === undefined ? secret : Buffer.from(encoded, 'base64');
  const expected = hmac(key, `${id}.${timestamp}.`, body).toString('base64');
  return (request.header('webhook-signature') ?? '')
    .split(' ', maxSignatures)
    .some((signature) => sameSecret(signature, `v1,${expected}`));
};

/** The proofs of git hosts. Each vendor adds its own. */
export const gitHostProofs: readonly WebhookProof[] = [
  hexSignature('x-hub-signature-256', 'sha256='),
  gitlabToken,
  standard,
];
