import { unescape } from 'node:querystring';
import type { EnvHttpProxyAgent } from 'undici';

export const noProxy = { httpProxy: '', httpsProxy: '' };

/** The header for a URL's user and password, if it has either. */
export function buildBasicAuth({
  username,
  password,
}: URL): string | undefined {
  if (username + password === '') return undefined;
  // Unlike `decodeURIComponent`, this takes a password's lone "%" as it is.
  const user = unescape(`${username}:${password}`);
  return `Basic ${Buffer.from(user).toString('base64')}`;
}

/**
 * How to reach addresses of one protocol. Left to itself, undici refuses a bare
 * `host:port` and a lone "%", and sends no user whose password is empty; git
 * takes all three.
 */
export function proxyFor(
  protocol: string,
  configured: string | undefined,
): EnvHttpProxyAgent.Options {
  const { env } = process;
  const secure =
    protocol === 'https:' ? (env.https_proxy ?? env.HTTPS_PROXY) : undefined;
  const given = [configured, secure, env.http_proxy ?? env.HTTP_PROXY].find(
    Boolean,
  );
  if (!given) return noProxy;
  const address = given.includes('://') ? given : `http://${given}`;
  if (!URL.canParse(address)) {
    throw new Error('the proxy in HTTPS_PROXY or HTTP_PROXY is not a URL');
  }
  return {
    httpProxy: address,
    httpsProxy: address,
    token: buildBasicAuth(new URL(address)),
    proxyTunnel: false,
    ...(configured !== undefined && { noProxy: '' }),
  };
}
