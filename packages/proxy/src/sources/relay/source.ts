import { followStream } from '@flagrelay/client';
import { formatNames, isObject, type Path } from '@flagrelay/core';
import { visit } from 'jsonc-parser';
import type { Parsed } from '../../documents/parse.ts';
import {
  compileSnapshot,
  type CompiledSnapshot,
} from '../../environments/snapshot.ts';
import type { Source } from '../source.ts';
import { messageOf } from '../../errors.ts';
import type { SourceContext } from '../context.ts';
import { download } from '../download.ts';

const streamTimeoutMs = 10_000;
const maxStreamBackoffMs = 30_000;

export interface RelaySourceOptions {
  readonly url: string;
  readonly key?: string | undefined;
  readonly format?: string | undefined;
}

/** Another relay: its document and default attributes, fetched when its stream says so. */
export function relaySource(
  { url, key, format }: RelaySourceOptions,
  context: SourceContext,
): Source {
  const { outbound, limits, log } = context;
  const headers: Record<string, string> = key ? { 'x-api-key': key } : {};
  const buildUrl = (path: string): URL => {
    const route = new URL(url);
    route.pathname = route.pathname.replace(/\/*$/, path);
    return route;
  };
  const request = {
    url: buildUrl('/v1/flag/configuration').href,
    headers,
    refusedHint: '; check source.url, and that source.key is a server key',
  };
  // The document sits one level down in the answer.
  const outer = {
    ...context,
    limits: { ...limits, nesting: limits.nesting + 1 },
  };

  return {
    async fetch(current, signal) {
      const fetched = await download(request, current, signal, outer);
      if (!fetched) return undefined;
      const loaded = unwrap(fetched.parsed, fetched.etag);
      const found = loaded.snapshot.format;
      if (format === undefined || format === found) return loaded;
      throw new Error(`the relay serves a ${found} document, not ${format}`);
    },

    watch(onChange, signal) {
      let isDown = false;
      void followStream({
        async connect(streamHeaders, signal) {
          const response = await outbound.open(buildUrl('/ofrep/v1/events'), {
            headers: { ...headers, ...streamHeaders },
            signal,
          });
          // A refusal's body is never read, and aborting it emits an error.
          response.body.on('error', () => undefined);
          return {
            status: response.statusCode,
            header: (name) => response.headers[name]?.toString(),
            body: response.body,
          };
        },
        onMessage: onChange,
        onOpen() {
          if (isDown) log.warn("the relay's stream works again");
          isDown = false;
          onChange();
        },
        onClose(cause) {
          if (!isDown) {
            log.warn(
              `the relay's stream is down, so changes come by polling: ${messageOf(cause)}`,
            );
          }
          isDown = true;
        },
        timeoutMs: streamTimeoutMs,
        maxBackoffMs: maxStreamBackoffMs,
        signal,
      });
    },
  };
}

function unwrap(
  { value, json = '', locator }: Parsed,
  etag: string,
): CompiledSnapshot {
  const {
    format: name,
    document,
    defaultContext,
  } = isObject(value) ? value : {};
  if (typeof name !== 'string' || document === undefined) {
    throw new Error('the answer is not that of a relay; check source.url');
  }
  const format = formatNames.find((known) => known === name);
  if (!format) {
    throw new Error(
      `the relay serves the format ${JSON.stringify(name)}, which this one does not know. Upgrade it`,
    );
  }
  const inner: Parsed = {
    value: document,
    json: documentText(json),
    locator() {
      const locate = locator();
      return (path: Path, inKey) => locate(['document', ...path], inKey);
    },
  };
  return compileSnapshot(inner, {
    format,
    etag,
    defaultContext: isObject(defaultContext) ? defaultContext : undefined,
  });
}

/** Cut out rather than encoded again, which would round a vendor's numbers. */
function documentText(answer: string): string | undefined {
  let depth = 0;
  let isInside = false;
  let start = 0;
  let text: string | undefined;
  // A tree of the answer would take some forty times its size.
  visit(answer, {
    onObjectProperty(name) {
      if (depth === 1) isInside = name === 'document';
    },
    onObjectBegin(offset) {
      if (++depth === 2) start = offset;
    },
    onObjectEnd(offset) {
      if (depth-- === 2 && isInside) text = answer.slice(start, offset + 1);
    },
  });
  return text;
}
