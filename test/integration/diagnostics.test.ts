import { expect, it } from 'vitest';
import { flagFile, serveDocument } from '../support/relay.ts';
import { openStream } from '../support/stream.ts';

const document = flagFile({ a: 1, broken: { default: 'nonsense' } });

it('describes each environment in /status, and the cause while it fails', async () => {
  const relay = await serveDocument(document);
  expect(await relay.status()).toMatchObject({
    status: 'healthy',
    sdks: {
      default: {
        source: { type: 'file', status: 'healthy' },
        snapshot: { format: 'flagrelay', flags: 2, problems: 1 },
      },
    },
  });
  expect((await relay.get('/status')).status).toBe(404);

  relay.edit('{');
  const error = expect.stringContaining('flags.json:1:2');
  await expect.poll(relay.status).toMatchObject({
    status: 'degraded',
    sdks: { default: { source: { error }, snapshot: { flags: 2 } } },
  });
  for (const path of ['/healthz', '/readyz']) {
    expect((await fetch(relay.diagUrl + path)).status).toBe(200);
  }
});

it('counts requests, evaluations, streams and source errors, by bounded labels', async () => {
  const relay = await serveDocument(document);
  const samples = async () =>
    Object.fromEntries(
      [...(await relay.metrics()).matchAll(/^flagrelay_(.*) (.*)$/gm)].map(
        ([, series, value]) => [series, Number(value)],
      ),
    );
  for (const key of ['a', 'a', 'unbounded']) await relay.evaluate(key);
  await relay.get('/v1/values?unbounded=1');
  await relay.get('/unbounded');
  const stream = await openStream(`${relay.url}/ofrep/v1/events`);

  const route = 'route="/ofrep/v1/evaluate/flags/{key...}"';
  const own = 'environment="default"';
  const streams = `open_streams{${own},transport="ofrep"}`;
  const counted = {
    [`http_requests_total{${route},status="200"}`]: 2,
    [`http_requests_total{${route},status="404"}`]: 1,
    'http_requests_total{route="unknown",status="404"}': 1,
    [`http_request_duration_seconds_count{${route}}`]: 3,
    [`evaluations_total{${own}}`]: 5,
    [`evaluation_errors_total{${own},code="FLAG_NOT_FOUND"}`]: 1,
    [`source_errors_total{${own}}`]: 0,
    [`source_age_seconds{${own}}`]: expect.any(Number),
    [streams]: 1,
  };
  expect(await samples()).toMatchObject(counted);
  // A scrape must not add to what the next one sees.
  expect(await samples()).toMatchObject(counted);
  expect(await relay.metrics()).not.toMatch(/unbounded|^(?!#|flagrelay_)./m);

  stream.close();
  relay.edit('{');
  await expect.poll(samples).toMatchObject({
    [streams]: 0,
    [`source_up{${own}}`]: 0,
    [`source_errors_total{${own}}`]: expect.toSatisfy((count) => count > 0),
  });
});

it('serves only the diagnostics that are switched on, where they are', async () => {
  const off = { enabled: false };
  const relay = await serveDocument(
    document,
    {},
    {
      diag: { status: off, metrics: off },
      http: { status: { enabled: true } },
    },
  );
  const statusOf = async (path: string) =>
    (await fetch(relay.diagUrl + path)).status;
  expect(await statusOf('/status')).toBe(404);
  expect(await statusOf('/metrics')).toBe(404);
  expect(await statusOf('/readyz')).toBe(200);
  expect((await (await relay.get('/status')).json()).status).toBe('healthy');
});
