import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { type Relay } from '../support/process.ts';
import {
  flagFile,
  launchRelay,
  startRelay,
  startUpstream,
} from '../support/relay.ts';
import { documentResponder } from '../support/upstream.ts';

const constant = (value: unknown) => ({
  variations: { only: value },
  defaultRule: { variation: 'only' },
});

const checkout = {
  version: '2',
  metadata: { links: ['wiki'] },
  variations: { a: 'v1', b: 'v2' },
  targeting: [
    { name: 'guests', query: 'anonymous eq true', percentage: { b: 50 } },
  ],
  defaultRule: { variation: 'a' },
};
const retired = { ...constant(true), disable: true, trackEvents: false };

describe("GO Feature Flag's routes", () => {
  let relay: Relay;
  const server = { 'x-api-key': 'server-key' };
  const client = { authorization: 'Bearer web-key' };
  const other = { 'x-api-key': 'other-web-key' };
  const evaluationContext = { key: 'u1' };
  const post = async (path: string, body: unknown, headers: object) =>
    (await relay.post(path, body, headers)).json();

  beforeAll(async () => {
    relay = await launchRelay({
      files: {
        'goff.json': { checkout, retired, broken: { variations: {} } },
        'own.json': flagFile({
          'a/b': 5,
          internal: { client: false, track: false, default: 'on' },
        }),
      },
      options: {
        environments: {
          goff: {
            source: { type: 'file', path: 'goff.json' },
            keys: { server: ['server-key'], client: ['web-key'] },
            default_user_attributes: { region: 'eu' },
          },
          own: {
            source: { type: 'file', path: 'own.json' },
            keys: { server: ['other-key'], client: ['other-web-key'] },
          },
        },
      },
    });
  });
  afterAll(() => relay.dispose());

  it('evaluate one flag in the words of its relay', async () => {
    const user = { key: 'u1', anonymous: true };
    expect(await post('/v1/feature/checkout/eval', { user }, server)).toEqual({
      value: 'v2',
      variationType: 'b',
      reason: 'TARGETING_MATCH_SPLIT',
      failed: false,
      errorCode: '',
      version: '2',
      cacheable: true,
      trackEvents: true,
      metadata: { links: ['wiki'], evaluatedRuleName: 'guests' },
    });
  });

  it("keep a rule's name from a client key", async () => {
    const context = { targetingKey: 'u1', anonymous: true };
    const user = { key: 'u1', anonymous: true };
    const answers = [
      await post('/v1/feature/checkout/eval', { user }, client),
      await relay.evaluate('checkout', context, client),
    ];
    expect(answers).toMatchObject([{ value: 'v2' }, { value: 'v2' }]);
    expect(JSON.stringify(answers)).not.toContain('guests');
  });

  it("answer with the caller's default for a disabled or missing flag", async () => {
    const body = { evaluationContext, defaultValue: 'mine' };
    const mine = { value: 'mine', variationType: 'SdkDefault' };
    expect([
      await post('/v1/feature/retired/eval', body, server),
      await post('/v1/feature/absent/eval', body, server),
    ]).toMatchObject([
      { ...mine, reason: 'DISABLED', failed: false, trackEvents: false },
      { ...mine, errorCode: 'FLAG_NOT_FOUND', failed: true, cacheable: false },
    ]);
  });

  it('evaluate all flags, or those that the context lists', async () => {
    expect(
      await post('/v1/allflags', { evaluationContext }, client),
    ).toMatchObject({
      valid: false,
      flags: {
        checkout: {
          value: 'v1',
          variationType: 'a',
          timestamp: expect.any(Number),
        },
        retired: { value: null, variationType: '', reason: 'DISABLED' },
        broken: { value: null, errorCode: 'PARSE_ERROR' },
      },
    });
    const custom = { gofeatureflag: { flagList: ['retired', 'absent'] } };
    expect(
      await post('/v1/allflags', { evaluationContext: { custom } }, client),
    ).toEqual({
      valid: true,
      flags: { retired: expect.anything() },
    });
  });

  it('evaluate other formats, and hide what a client key may not see', async () => {
    const body = { evaluationContext };
    expect(await post('/v1/feature/a/b/eval', body, other)).toMatchObject({
      value: 5,
    });
    const hidden = await post('/v1/feature/internal/eval', body, other);
    const missing = await post('/v1/feature/absent/eval', body, other);
    expect({ ...hidden, errorDetails: '' }).toEqual({
      ...missing,
      errorDetails: '',
    });
    for (const path of ['/v1/allflags', '/v1/flag/change']) {
      const { flags } = await post(path, body, other);
      expect(Object.keys(flags)).toEqual(['a/b']);
    }
  });

  it('send the flags that load, with the default attributes and an ETag', async () => {
    const response = await relay.post('/v1/flag/configuration', '', server);
    expect(await response.json()).toEqual({
      flags: { checkout, retired },
      evaluationContextEnrichment: { region: 'eu' },
    });
    const held = { ...server, 'if-none-match': response.headers.get('etag') };
    const again = await relay.post(
      '/v1/flag/configuration',
      { flags: [] },
      held,
    );
    expect(again.status).toBe(304);
    const some = await post(
      '/v1/flag/configuration',
      { flags: ['retired'] },
      held,
    );
    expect(some.flags).toEqual({ retired });
  });

  it.each([
    ['/v1/flag/configuration', {}, 'web-key', 403, 'server key'],
    ['/v1/flag/configuration', {}, 'other-key', 404, 'only goff documents'],
    ['/v1/flag/configuration', { flags: 'a' }, 'server-key', 400, 'must be'],
    ['/v1/allflags', {}, 'web-key', 400, 'evaluationContext'],
    ['/v1/allflags', { user: { key: 7 } }, 'web-key', 400, 'must be text'],
    [
      '/v1/allflags?apiKey=web-key',
      { evaluationContext },
      '',
      401,
      'is needed',
    ],
  ])(
    'refuse %s with %j and the key "%s"',
    async (path, body, key, status, cause) => {
      const response = await relay.post(path, body, { 'x-api-key': key });
      expect(response.status).toBe(status);
      expect((await response.json()).errorDetails).toContain(cause);
    },
  );

  it('report health without a key', async () => {
    expect(await (await relay.get('/health')).json()).toEqual({
      initialized: true,
    });
  });
});

describe('the goff source', () => {
  async function follow(responder: Parameters<typeof startUpstream>[0]) {
    const upstream = await startUpstream(responder);
    const source = {
      type: 'goff',
      url: `${upstream.url}/goff/`,
      key: 'their-key',
    };
    const keys = { client: ['web-key'] };
    const relay = await startRelay({
      options: {
        environments: { default: { source, keys, poll_interval: 0.05 } },
      },
    });
    const evaluate = (key: string) =>
      relay.evaluate(key, {}, { 'x-api-key': 'web-key' });
    return { upstream, relay, evaluate };
  }

  it('polls with its key and ETag, and applies the enrichment', async () => {
    const { upstream, relay, evaluate } = await follow(
      documentResponder({
        flags: {
          checkout: {
            ...checkout,
            targeting: [{ query: 'env pr', variation: 'b' }],
          },
        },
        evaluationContextEnrichment: { env: 'prod' },
      }),
    );
    await expect
      .poll(() => evaluate('checkout'))
      .toMatchObject({ value: 'v2' });
    await expect
      .poll(() => upstream.requests[1])
      .toMatchObject({
        method: 'POST',
        url: '/goff/v1/flag/configuration',
        headers: {
          authorization: 'Bearer their-key',
          'if-none-match': expect.any(String),
        },
      });
    // Providers keep the key that they had, on the vendor's routes only.
    const theirs = { 'x-api-key': 'their-key' };
    const sent = await relay.post('/v1/flag/configuration', {}, theirs);
    expect((await sent.json()).evaluationContextEnrichment).toEqual({
      env: 'prod',
    });
    expect((await relay.get('/v1/values', theirs)).status).toBe(401);
  });

  it('keeps its flags through bad answers, and drops them when the relay has none', async () => {
    const { upstream, relay, evaluate } = await follow((_, response) =>
      response.writeHead(401).end(),
    );
    await relay.waitFor(/401; check source.url and source.key/);
    expect((await relay.get('/health')).status).toBe(503);

    upstream.serve({ flags: { greeting: constant('hello') } });
    await relay.ready();
    upstream.serve({ errorCode: 'RETRIEVING_FLAGS_ERROR' });
    await relay.waitFor(/last good flags keep serving.*has no flag with/);
    expect(await evaluate('greeting')).toMatchObject({ value: 'hello' });

    upstream.serve({});
    await expect
      .poll(() => evaluate('greeting'))
      .toMatchObject({ errorCode: 'FLAG_NOT_FOUND' });
    expect(relay.log()).not.toContain('their-key');
  });
});
