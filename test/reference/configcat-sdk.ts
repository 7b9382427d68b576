import { createHash } from 'node:crypto';
import { getClient, LogLevel, PollingMode } from '@configcat/sdk';

const sdkKey = `${'a'.repeat(22)}/${'b'.repeat(22)}`;
const ignore = (): void => undefined;

/** A snapshot of ConfigCat's SDK, which is offline and reads only its cache. */
export async function configCatSnapshot(document: unknown) {
  const entry = `${Date.now()}\n"etag"\n${JSON.stringify(document)}`;
  // The SDK shares clients by key, so this one is closed before another opens.
  const client = getClient(sdkKey, PollingMode.ManualPoll, {
    offline: true,
    configFetcher: { fetchAsync: () => Promise.reject(new Error('offline')) },
    cache: { get: () => entry, set: ignore },
    logger: { level: LogLevel.Off, log: ignore },
  });
  try {
    await client.waitForReady();
    const snapshot = client.snapshot();
    if (!snapshot.fetchedConfig) throw new Error('The SDK refused the config.');
    return snapshot;
  } finally {
    client.dispose();
  }
}

/** A context as the SDK's user. An empty one is no user. */
export function configCatUser(context) {
  if (Object.keys(context).length === 0) return undefined;
  const { targetingKey, email, country, ...custom } = context;
  return { identifier: targetingKey, email, country, custom };
}

/** A comparison value as ConfigCat publishes it for a hashed comparator. */
export function hashed(value: string | Buffer, salt: string): string {
  return createHash('sha256').update(value).update(salt).digest('hex');
}

/** The same for "starts with" and "ends with", which also need the length. */
export function hashedSlice(value: string | Buffer, salt: string): string {
  return `${Buffer.byteLength(value)}_${hashed(value, salt)}`;
}
