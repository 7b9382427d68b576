import { requireOneOf, type ProviderOptions } from '@flagrelay/client';

/** Options of `FlagrelayProvider`. It needs `endpoint` or `document`. */
export interface FlagrelayProviderOptions extends ProviderOptions {
  /** `'remote'` asks an OFREP server each time. The default is `'in-process'`. */
  readonly evaluationType?: 'in-process' | 'remote';
  /** A parsed flag document, for use with no relay or until it answers. */
  readonly document?: unknown;
  /** Keeps the last good document, to start from while the relay is down. */
  readonly cacheFile?: string;
}

const throwInvalidOption = (why: string): Error =>
  new TypeError(`Flagrelay: ${why}.`);

/** Throws for options that could never work. */
export function checkServerOptions(options: FlagrelayProviderOptions): void {
  const { endpoint, evaluationType, document, cacheFile } = options;
  requireOneOf('evaluationType', evaluationType, ['in-process', 'remote']);
  if (evaluationType === 'remote' && (document ?? cacheFile) !== undefined) {
    throw throwInvalidOption(
      'document and cacheFile need in-process evaluation',
    );
  }
  if (endpoint === undefined && document === undefined) {
    throw throwInvalidOption(
      'give an endpoint, or a document to evaluate with no relay',
    );
  }
  if (options.publicKeys && !Array.isArray(options.publicKeys.keys)) {
    throw throwInvalidOption('publicKeys must be a JWKS, as in {keys: [...]}');
  }
  const { collectIntervalMs, maxEventStored } = options.dataCollector ?? {};
  const amounts = {
    timeoutMs: options.timeoutMs,
    collectIntervalMs,
    maxEventStored,
  };
  for (const [name, amount = 1] of Object.entries(amounts)) {
    if (!(amount > 0)) throw throwInvalidOption(`${name} must be above 0`);
  }
  checkRequests(options);
}

function checkRequests(options: ProviderOptions): void {
  const { endpoint, apiKey, headers } = options;
  for (const [name, value = ''] of Object.entries({ apiKey, ...headers })) {
    // The error from `fetch` would quote the value, which may be a secret.
    if (/[^\t -\xff]/.test(value.trim())) {
      throw throwInvalidOption(
        `${name} has a character that a header cannot carry`,
      );
    }
  }
  const addresses = { endpoint, baseUrl: options.dataCollector?.baseUrl };
  for (const [name, url] of Object.entries(addresses)) {
    if (url === undefined) continue;
    if (!/^https?:\/\/[^?#]+$/i.test(url) || !URL.canParse(url)) {
      throw throwInvalidOption(
        `${name} must be an http:// or https:// URL with no query`,
      );
    }
    const { username, password } = new URL(url);
    if (username || password) {
      throw throwInvalidOption(
        `${name} cannot hold credentials; put them in headers`,
      );
    }
  }
}
