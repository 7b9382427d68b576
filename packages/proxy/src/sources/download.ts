import type { FormatName } from '@flagrelay/core';
import { fingerprint } from '../digest.ts';
import { interpretFile } from '../documents/interpret/interpret.ts';
import { parseDraftAsync } from '../documents/parse-async.ts';
import { findSyntaxByName } from '../documents/parse.ts';
import type { Snapshot } from '../environments/snapshot.ts';
import {
  unexpectedStatus,
  type OutboundResponse,
} from '../outbound/outbound.ts';
import type { SourceContext, SourceSnapshot } from './source.ts';

export interface Download {
  readonly url: string;
  readonly headers?: Readonly<Record<string, string>>;
  /** Makes the request a POST. */
  readonly body?: string;
  /** Ends the message for a status that suggests a wrong key or address. */
  readonly refusedHint?: string;
  readonly format?: FormatName | undefined;
}

/** A conditional request. Resolves to `undefined` if `current` is still current. */
export async function download(
  { url, headers, body, refusedHint, format }: Download,
  current: Snapshot | undefined,
  signal: AbortSignal,
  { outbound, limits }: SourceContext,
): Promise<SourceSnapshot | undefined> {
  const request = async (): Promise<OutboundResponse> => {
    const response = await outbound.request(url, {
      method: body === undefined ? 'GET' : 'POST',
      body,
      headers: { ...headers, 'if-none-match': current?.etag },
      signal,
    });
    const { status } = response;
    if (status === 200 || (status === 304 && current)) return response;
    const refused = [401, 403, 404].includes(status);
    throw unexpectedStatus(url, response, refused ? refusedHint : '');
  };
  const response = await request();
  if (response.status === 304) return undefined;
  const bytes = response.body;
  // An ETag that is empty, or that no header can carry back, counts as none.
  const given = /^[ -~]+$/.exec(response.header('etag') ?? '')?.[0];
  const etag = given ?? `"${fingerprint(bytes)}"`;
  if (given === undefined && etag === current?.etag) return undefined;
  const { origin, pathname } = new URL(url);
  const file = { name: `the response of ${origin}`, bytes };
  const draft = await parseDraftAsync(file, limits, findSyntaxByName(pathname));
  const parsed = interpretFile(draft, format, limits);
  // The first part of YAML or TOML is often valid by itself, unlike that of JSON.
  const mayBePartial =
    !hasKnownEnd(response) && !/^\s*\{/.test(bytes.toString('utf8', 0, 64));
  if (mayBePartial && !(await request()).body.equals(bytes)) {
    throw new Error(
      `${file.name} may be cut short: it has no Content-Length, and a second one differs`,
    );
  }
  return { parsed, etag, format };
}

/** Without these headers, a broken connection looks like the end of the body. */
function hasKnownEnd(response: OutboundResponse): boolean {
  return ['content-length', 'transfer-encoding'].some(
    (name) => response.header(name) !== undefined,
  );
}
