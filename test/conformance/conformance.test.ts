import { once } from 'node:events';
import { request } from 'node:http';
import { json } from 'node:stream/consumers';
import { compile } from '@flagrelay/core';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import type { Relay } from '../support/process.ts';
import {
  expectConformance,
  formats,
  loadSuites,
  serveSuites,
  type Answer,
  type Case,
  type Suite,
} from './cases.ts';

describe.each(formats)('the published %s cases', (format) => {
  let relay: Relay;
  beforeAll(async () => {
    relay = await serveSuites(loadSuites(format));
    await relay.ready();
  });
  afterAll(() => relay?.dispose());

  // `fetch` takes several times as long over this many requests.
  async function post({ id }: Suite, path: string, { context }: Case) {
    const url = `${relay.url}/env/${id}/ofrep/v1/evaluate/flags${path}`;
    const sent = request(url, { method: 'POST' });
    sent.end(JSON.stringify({ context }));
    const [response] = await once(sent, 'response');
    return { status: response.statusCode, body: await json(response) };
  }

  it('hold in the engine', () =>
    expectConformance(format, 'engine', ({ document }) => {
      const flags = compile(document);
      expect(flags.format).toBe(format);
      return (key, { context }) => flags.evaluate(key, context);
    }));

  it('hold over OFREP, flag by flag', { timeout: 180_000 }, () =>
    expectConformance(format, 'OFREP single', (suite) => async (key, given) => {
      const path = `/${encodeURIComponent(key)}`;
      const { status, body } = await post(suite, path, given);
      // A refused request has no value either, and must not pass for a default.
      if (![200, 400, 404].includes(status)) throw new Error(`got ${status}`);
      return body as Answer;
    }),
  );

  it('hold over OFREP, in bulk', () =>
    expectConformance(format, 'OFREP bulk', (suite) => {
      const replies = new Map<Case, ReturnType<typeof post>>();
      return async (key, given) => {
        if (!replies.has(given)) replies.set(given, post(suite, '', given));
        const { status, body } = await replies.get(given)!;
        if (status !== 200) throw new Error(JSON.stringify(body));
        const { flags } = body as { flags: (Answer & { key: string })[] };
        return flags.find((flag) => flag.key === key) ?? {};
      };
    }));
});
