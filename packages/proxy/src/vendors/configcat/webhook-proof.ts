import {
  hmac,
  isRecent,
  maxSignatures,
  type WebhookProof,
} from '../../auth/webhook-proofs.ts';
import { sameSecret } from '../../digest.ts';

export const webhookProof: WebhookProof = (delivery) => {
  const { request, body, secret } = delivery;
  const id = request.header('x-configcat-webhook-id');
  const timestamp = request.header('x-configcat-webhook-timestamp') ?? '';
  if (id === undefined || !isRecent(timestamp, delivery)) return false;
  const expected = hmac(secret, id + timestamp, body).toString('base64');
  // While a key is being rotated, there is a signature for each.
  return (request.header('x-configcat-webhook-signature-v1') ?? '')
    .split(',', maxSignatures)
    .some((signature) => sameSecret(signature.trim(), expected));
};
