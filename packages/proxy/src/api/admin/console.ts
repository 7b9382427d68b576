import { readFile } from 'node:fs/promises';
import { fingerprint } from '../../digest.ts';
import { RequestError } from '../../request-error.ts';
import type { Reply } from '../../server/http/reply.ts';
import type { RequestContext } from '../../server/http/request-context.ts';
import type { RouteGroup } from '../../server/http/route.ts';

const folder = new URL('../../console/', import.meta.url);

const files = new Map(
  Object.entries({
    'index.html': 'text/html; charset=utf-8',
    'main.js': 'text/javascript; charset=utf-8',
    'main.css': 'text/css; charset=utf-8',
    'icon.svg': 'image/svg+xml',
  }).map(([name, type]) => [name, { url: new URL(name, folder), type }]),
);

const headers = {
  'Content-Security-Policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  'X-Content-Type-Options': 'nosniff',
  'Referrer-Policy': 'no-referrer',
  'Cache-Control': 'no-cache',
};

interface Asset {
  readonly body: Buffer;
  readonly etag: string;
}

/** The console's files. They hold no data, so they need no key. */
export function consoleRoutes(isOpen: () => boolean): RouteGroup {
  /** Holds only successful reads, so that a failed one is tried again. */
  const assets = new Map<URL, Asset>();

  async function read(url: URL): Promise<Asset> {
    const body = await readFile(url);
    const asset = { body, etag: `"${fingerprint(body)}"` };
    assets.set(url, asset);
    return asset;
  }

  async function handle(request: RequestContext): Promise<Reply> {
    if (!isOpen()) {
      throw new RequestError(
        'forbidden',
        'the console is closed. Set admin.keys to open it.',
      );
    }
    const name = request.param('file');
    // The page's addresses are relative, so that it works behind a path prefix.
    if (name === undefined && !/\/(\?|$)/.test(request.raw.url ?? '')) {
      return { status: 308, headers: { Location: 'console/' } };
    }
    const file = files.get(name ?? 'index.html');
    if (!file)
      throw new RequestError('not-found', 'the console has no such file.');
    const { body, etag } = assets.get(file.url) ?? (await read(file.url));
    return (
      request.notModified(etag) ?? {
        status: 200,
        type: file.type,
        body,
        headers: { ETag: etag },
      }
    );
  }

  return {
    options: { enabled: true, headers },
    routes: [
      { method: 'GET', path: '/console', handle },
      { method: 'GET', path: '/console/{file}', handle },
    ],
  };
}
