import type { IncomingMessage } from 'node:http';
import { RE2JS } from 're2js';
import type { CorsOptions } from '../../options/http.ts';

const exposed = [
  'Content-Length',
  'ETag',
  'Date',
  'Content-Encoding',
  'Retry-After',
  'X-Flagrelay-Heartbeat',
  'X-Flagrelay-Signature',
];

// Allowed even when a preflight does not ask for them.
const usualHeaders =
  'Authorization,Cache-Control,Content-Encoding,Content-Type,If-None-Match,Last-Event-ID,X-API-Key';

/** Appends the CORS headers for a request to a flat list of names and values. */
export type Cors = (request: IncomingMessage, headers: string[]) => void;

export function compileCors(
  options: CorsOptions,
  extraAllowed: readonly string[],
  extraExposed: readonly string[],
): Cors {
  const allowedOrigin = compileOrigins(options);
  const exposedHeaders = [...exposed, ...extraExposed].join();
  const allowedHeaders = [usualHeaders, ...extraAllowed].join();

  return ({ method, headers: asked }, headers) => {
    const { origin } = asked;
    // A POST without an origin is from no browser, and no cache will keep it.
    if (origin === undefined && method === 'POST') return;
    const allowed = allowedOrigin(origin);
    headers.push('Vary', 'Origin');
    if (allowed !== undefined) {
      headers.push('Access-Control-Allow-Origin', allowed);
    }
    headers.push('Access-Control-Expose-Headers', exposedHeaders);
    if (method !== 'OPTIONS') return;
    // Providers let users add any header, so allow those that are asked for.
    const wanted = asked['access-control-request-headers'];
    const names = wanted ? `${allowedHeaders},${wanted}` : allowedHeaders;
    headers.push('Access-Control-Allow-Headers', names);
    headers.push('Access-Control-Max-Age', '600');
  };
}

/** As in ConfigCat Proxy, a refused origin is told one that is allowed. */
function compileOrigins({
  allowed_origins: listed,
  allowed_origins_regex: { patterns, if_no_match },
}: CorsOptions): (origin: string | undefined) => string | undefined {
  if (listed.length + patterns.length === 0) return (origin) => origin ?? '*';
  const compiled = patterns.map((pattern) => RE2JS.compile(pattern));
  const otherwise = patterns.length > 0 ? if_no_match : listed[0];
  return (origin = '') =>
    listed.includes(origin) || compiled.some((pattern) => pattern.test(origin))
      ? origin
      : otherwise;
}
