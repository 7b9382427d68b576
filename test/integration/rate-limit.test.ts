import { expect, it } from 'vitest';
import { connectGrpc } from '../support/configcat.ts';
import type { Relay } from '../support/process.ts';
import { flagFile, serveDocument } from '../support/relay.ts';
import { openStream } from '../support/stream.ts';

const path = '/ofrep/v1/evaluate/flags/a';
const keys = { server: ['one', 'two'], client: ['web'] };
// So slow that no test earns a request back.
const twoRequests = { per_second: 0.001, burst: 2 };
const as = (key: string) => ({ 'x-api-key': key });

const serve = (environment: object) =>
  serveDocument(flagFile({ a: true }), environment);

async function statuses(relay: Relay, key: string, count: number) {
  const all: number[] = [];
  while (all.length < count) {
    all.push((await relay.post(path, {}, as(key))).status);
  }
  return all;
}

it('gives each key its own burst, and says when to come back', async () => {
  const relay = await serve({ keys, rate_limit: twoRequests });
  expect(await statuses(relay, 'unknown', 3)).toEqual([401, 401, 401]);
  for (const key of ['one', 'two', 'web']) {
    expect(await statuses(relay, key, 3)).toEqual([200, 200, 429]);
  }
  const origin = { origin: 'https://app.example' };
  const refused = await relay.post(path, {}, { ...as('web'), ...origin });
  const wait = refused.headers.get('retry-after');
  expect(wait).toMatch(/^(9\d\d|1000)$/);
  expect(refused.headers.get('access-control-expose-headers')).toMatch(
    /retry-after/i,
  );
  expect(await refused.text()).toContain('rate_limit');
});

it('earns requests back, and counts an open environment as one key', async () => {
  const relay = await serve({ rate_limit: { per_second: 0.5 } });
  let caller = 0;
  const next = async () => (await statuses(relay, `k${caller++}`, 1))[0];
  expect(await next()).toBe(200);
  await expect.poll(next).toBe(429);
  // Were refused requests counted, this polling would never get through.
  await expect.poll(next).toBe(200);
});

it('shares one allowance between HTTP and gRPC', async () => {
  const relay = await serve({ keys, rate_limit: twoRequests });
  const grpc = connectGrpc(relay);
  const resolve = () =>
    grpc.call('v2/ResolveBoolean', { flagKey: 'a' }, as('one'));
  const exhausted = {
    code: 'RESOURCE_EXHAUSTED',
    details: expect.stringContaining('rate_limit'),
  };
  expect(await resolve()).toMatchObject({ value: true });
  expect(await statuses(relay, 'one', 2)).toEqual([200, 429]);
  expect(await resolve()).toEqual(exhausted);
  const request = { target: { sdkId: 'default' }, key: 'a' };
  expect(await grpc.call('configcat/EvalFlag', request, as('one'))).toEqual(
    exhausted,
  );
  const stream = grpc.stream('v2/EventStream', {}, as('one'));
  await expect.poll(() => stream.failure).toEqual(exhausted);
});

it("counts a stream once, also by its token, and doesn't end it", async () => {
  const relay = await serve({ keys, rate_limit: twoRequests });
  const bulk = await relay.post('/ofrep/v1/evaluate/flags', {}, as('web'));
  const [{ endpoint }] = (await bulk.json()).eventStreams;
  const open = () => openStream(relay.url + endpoint.requestUri);
  const [first, second] = [await open(), await open()];
  expect([first.status, second.status]).toEqual([200, 429]);
  relay.edit(flagFile({ a: false }));
  await expect.poll(first.messages).toHaveLength(1);
});

it('is set, changed and lifted by a reload, which refills nothing', async () => {
  const relay = await serve({ keys });
  const source = { type: 'file', path: 'flags.json' };
  const reload = (rate_limit?: object) =>
    relay.reload({ environments: { default: { source, keys, rate_limit } } });
  expect(await statuses(relay, 'one', 3)).toEqual([200, 200, 200]);
  await reload(twoRequests);
  expect(await statuses(relay, 'one', 3)).toEqual([200, 200, 429]);
  await reload(twoRequests);
  expect(await statuses(relay, 'one', 1)).toEqual([429]);
  await reload({ ...twoRequests, burst: 1 });
  expect(await statuses(relay, 'two', 2)).toEqual([200, 429]);
  await reload();
  expect(await statuses(relay, 'one', 3)).toEqual([200, 200, 200]);
});
