import { OFREPProvider } from '@openfeature/ofrep-provider';
import { OpenFeature } from '@openfeature/server-sdk';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { launchRelay, type Relay } from '../support/process.ts';
import { flagFile, serveDocument } from '../support/relay.ts';
import { openStream } from '../support/stream.ts';
import { violations, type SchemaName } from './ofrep-schemas.ts';

const constant = (value: unknown) => ({
  variants: { only: value },
  default: 'only',
});
const flags = {
  boolean: true,
  text: 'héllo',
  integer: 3,
  float: 0.5,
  object: constant({ sizes: [1, 2] }),
  list: constant(['a']),
  'shop/new checkout': true,
  targeted: {
    metadata: { owner: 'shop', tier: 1, live: true },
    rules: [{ when: { attribute: 'age', op: 'gte', value: 18 }, serve: 'on' }],
    default: 'off',
  },
  split: { default: { split: { on: 50, off: 50 } } },
  disabled: { enabled: false, default: 'on' },
  broken: { default: 'no-such-variant' },
};
const key = { 'X-API-Key': 'server-key' };

let relay: Relay;
beforeAll(async () => {
  const source = { type: 'file', path: 'flags.json' };
  relay = await launchRelay({
    files: { 'flags.json': flagFile(flags) },
    options: {
      environments: { live: { source, keys: { server: ['server-key'] } } },
    },
  });
});
afterAll(async () => {
  await OpenFeature.close();
  await relay?.dispose();
});

describe("OpenFeature's OFREP provider", () => {
  async function connect(headers: Record<string, string> = key, prefix = '') {
    const baseUrl = relay.url + prefix;
    await OpenFeature.setProviderAndWait(
      new OFREPProvider({ baseUrl, headers }),
    );
    return OpenFeature.getClient();
  }

  it.each(['', '/', '/env/live'])(
    'reads every type of value, with %j after the address',
    async (prefix) => {
      const client = await connect(key, prefix);
      expect(await client.getBooleanValue('boolean', false)).toBe(true);
      expect(await client.getStringValue('text', '')).toBe('héllo');
      expect(await client.getNumberValue('integer', 0)).toBe(3);
      expect(await client.getNumberValue('float', 0)).toBe(0.5);
      expect(await client.getObjectValue('list', [])).toEqual(['a']);
      expect(await client.getObjectValue('object', {})).toEqual({
        sizes: [1, 2],
      });
    },
  );

  it('reads a flag whose key has a slash and a space', async () => {
    const client = await connect();
    expect(await client.getBooleanValue('shop/new checkout', false)).toBe(true);
  });

  it('gets the reason, variant and metadata', async () => {
    const client = await connect();
    expect(
      await client.getBooleanDetails('targeted', false, { age: 30 }),
    ).toMatchObject({
      value: true,
      reason: 'TARGETING_MATCH',
      variant: 'on',
      flagMetadata: flags.targeted.metadata,
    });
  });

  it.each([
    ['missing', 'FLAG_NOT_FOUND'],
    ['broken', 'PARSE_ERROR'],
    ['split', 'TARGETING_KEY_MISSING'],
    ['text', 'TYPE_MISMATCH'],
  ])('falls back for the flag "%s", with %s', async (flag, errorCode) => {
    const client = await connect();
    expect(await client.getBooleanDetails(flag, true)).toMatchObject({
      value: true,
      errorCode,
    });
  });

  it("uses the caller's default for a disabled flag", async () => {
    const client = await connect();
    expect(await client.getBooleanValue('disabled', false)).toBe(false);
    expect(await client.getBooleanValue('disabled', true)).toBe(true);
  });

  it('falls back when its key is unknown', async () => {
    const client = await connect({ Authorization: 'Bearer wrong' });
    expect(await client.getBooleanDetails('boolean', false)).toMatchObject({
      value: false,
      reason: 'ERROR',
    });
  });
});

describe("OFREP's schemas", () => {
  const path = '/ofrep/v1/evaluate/flags';
  const user = { context: { targetingKey: 'u1', age: 30 } };
  const working = Object.keys(flags).filter((flag) => flag !== 'broken');
  type Row = [string, unknown, number, SchemaName];

  it.each<Row>([
    ...working.map((flag): Row => [
      `/${flag}`,
      user,
      200,
      'serverEvaluationSuccess',
    ]),
    ['/targeted', {}, 200, 'serverEvaluationSuccess'],
    ['/broken', user, 400, 'evaluationFailure'],
    ['/split', {}, 400, 'evaluationFailure'],
    ['/boolean', '{', 400, 'evaluationFailure'],
    ['/missing', user, 404, 'flagNotFound'],
    ['', user, 200, 'bulkEvaluationSuccess'],
    ['', {}, 200, 'bulkEvaluationSuccess'],
    ['', { context: 1 }, 400, 'bulkEvaluationFailure'],
  ])('fit flags%s with %j: %i, %s', async (flag, body, status, schema) => {
    const response = await relay.post(path + flag, body, key);
    expect(response.status).toBe(status);
    expect(violations(schema, await response.json())).toEqual([]);
  });

  it('fit a stream at a public address, and its events', async () => {
    const http = { public_url: 'https://flags.example.com/relay/' };
    const other = await serveDocument(flagFile({ a: 1 }), {}, { http });
    const bulk = await (await other.post(path, user)).json();
    expect(violations('bulkEvaluationSuccess', bulk)).toEqual([]);

    const [{ url }] = bulk.eventStreams;
    expect(url).toContain(`${http.public_url}env/default/ofrep/v1/events?`);
    const stream = await openStream(
      `${other.url}/${url.slice(http.public_url.length)}`,
    );
    other.edit(flagFile({ a: 2 }));
    await expect.poll(stream.messages).toHaveLength(1);
    expect(violations('sseEventData', stream.messages()[0])).toEqual([]);
  });

  it.each<[SchemaName, object]>([
    ['serverEvaluationSuccess', { key: 'a', reason: 'ERROR' }],
    ['evaluationFailure', { key: 'a', errorCode: 'FLAG_NOT_FOUND' }],
    ['bulkEvaluationSuccess', { flags: [{ key: 'a' }] }],
    ['bulkEvaluationSuccess', { flags: [], eventStreams: [{ type: 'sse' }] }],
  ])('refuse, as %s, %j', (schema, body) => {
    expect(violations(schema, body)).not.toEqual([]);
  });
});
