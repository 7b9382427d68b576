import { expect, it } from 'vitest';
import { startRelay, startUpstream } from '../support/relay.ts';
import type { Responder } from '../support/upstream.ts';

it('keeps secrets out of the log, status, metrics and errors, whatever fails', async () => {
  const upstream = await startUpstream((_, response) => response.end());
  const withPassword = upstream.url.replace('//', '//me:SECRET-password@');
  const common = {
    poll_interval: 0.03,
    keys: { server: ['SECRET-server'], client: ['SECRET-client'] },
    webhook_signing_key: 'SECRET-hook',
  };
  const sources = {
    web: {
      type: 'http',
      url: `${withPassword}/SECRET-path?token=SECRET-query`,
      headers: { 'X-Token': 'SECRET-header' },
    },
    vendor: {
      type: 'configcat',
      key: 'SECRET-sdk-key-0123456/0123456789012345678901',
      base_url: withPassword,
    },
  };
  const relay = await startRelay({
    options: {
      log: { level: 'debug' },
      limits: { upstream_timeout: 1 },
      environments: {
        web: { ...common, source: sources.web },
        vendor: { ...common, source: sources.vendor },
      },
    },
  });

  const seen: string[] = [];
  const echo =
    (status: number): Responder =>
    ({ url, headers }, response) =>
      response.writeHead(status).end(JSON.stringify({ url, headers }));
  const faults: [Responder, RegExp][] = [
    [echo(403), /answered 403/],
    [echo(200), /document/],
    [({ url }, out) => out.writeHead(302, { location: url }).end(), /redirect/],
    [({ url }, out) => out.end(`no such page: ${url}: [`), /response of/],
    [({ socket }) => socket.end('not HTTP\r\n\r\n'), /failed/],
    [() => undefined, /no answer/],
  ];
  for (const [fault, cause] of faults) {
    upstream.respondWith(fault);
    for (const id of Object.keys(sources)) {
      await expect
        .poll(async () => (await relay.status()).sdks[id].source.error)
        .toMatch(cause);
    }
    seen.push(JSON.stringify(await relay.status()));
  }

  const server = { 'X-API-Key': 'SECRET-server' };
  for (const response of await Promise.all([
    relay.post('/api/web/refresh', '', server),
    relay.get('/env/web/v1/values', server),
    relay.get('/env/web/v1/values', { 'X-API-Key': 'SECRET-mistyped' }),
    relay.get('/v1/values', { 'X-ConfigCat-SdkKey': 'SECRET-mistyped' }),
    relay.get('/ofrep/v1/events?token=SECRET-token'),
    relay.get(`/configuration-files/${sources.vendor.key}/config_v6.json`),
    relay.get('/SECRET-route'),
  ])) {
    expect(response.ok).toBe(false);
    seen.push(await response.text());
  }
  seen.push(await relay.metrics());
  await relay.stop('SIGTERM');
  expect(relay.log()).toContain('"msg":"request"');
  expect([...seen, relay.log()].join('\n')).not.toContain('SECRET');
});
