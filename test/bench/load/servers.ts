import assert from 'node:assert/strict';
import { join } from 'node:path';
import { compile } from '@flagrelay/core';
import { admin } from '../../support/admin.ts';
import { launch, launchRelay } from '../../support/process.ts';
import { onServerCore } from './cores.ts';
import { contextOf } from './documents.ts';
import type { Exchange } from './http-load.ts';

export const apiKey = 'a-server-key-for-the-benchmark';

/** ConfigCat Proxy needs the id too, and the other peers ignore both. */
export const headers = { 'x-api-key': apiKey, 'x-configcat-sdkid': 'bench' };

/** A relay with API keys, admin keys and metrics on, on the server's core. */
export function launchPinnedRelay(
  document: unknown,
  options: object = {},
  name = 'flags.json',
) {
  const bench = {
    source: { type: 'file', path: name },
    keys: { server: [apiKey] },
  };
  return launchRelay({
    files: { [name]: document },
    options: { admin, environments: { bench }, ...options },
    wrapper: onServerCore,
  });
}

/** Starts the bare gRPC responder, on the server's core. */
export async function launchBareGrpc() {
  const running = launch([
    ...onServerCore,
    process.execPath,
    join(import.meta.dirname, 'bare-grpc.js'),
  ]);
  const [, url] = await running.waitFor(/^(\S+)\n/);
  return { ...running, url, dispose: () => running.stop() };
}

const contextCount = 50_000;

/** Single-flag requests, each checked against the engine. */
export function singleExchanges(document: unknown): Exchange[] {
  const flags = compile(document);
  return Array.from({ length: contextCount }, (_, index) => {
    const key = flags.keys[(index * 7) % flags.keys.length];
    const context = contextOf(index);
    return {
      path: `/ofrep/v1/evaluate/flags/${key}`,
      body: JSON.stringify({ context }),
      check: (body) =>
        assert.equal(
          JSON.parse(body).value,
          flags.evaluate(key, context).value,
          body,
        ),
    };
  });
}

export function bulkExchanges(document: unknown): Exchange[] {
  const flags = compile(document);
  return Array.from({ length: contextCount }, (_, index) => {
    const context = contextOf(index);
    return {
      path: '/ofrep/v1/evaluate/flags',
      body: JSON.stringify({ context }),
      check(body) {
        const results = JSON.parse(body).flags;
        assert.equal(results.length, flags.keys.length);
        for (const { key, value } of results)
          assert.equal(value, flags.evaluate(key, context).value, key);
      },
    };
  });
}
