import { once } from 'node:events';
import { connect } from 'node:http2';
import { join } from 'node:path';
import { credentials, loadPackageDefinition } from '@grpc/grpc-js';
import { loadSync } from '@grpc/proto-loader';
import {
  afterAll,
  beforeAll,
  describe,
  expect,
  it,
  onTestFinished,
} from 'vitest';
import {
  configcatDocument,
  connectGrpc,
  sdkKey,
} from '../support/configcat.ts';
import { toStruct, toUser } from '../support/grpc.ts';
import { root, type Relay } from '../support/process.ts';
import {
  flagFile,
  launchRelay,
  serveDocument,
  startRelay,
  startUpstream,
} from '../support/relay.ts';
import { documentResponder } from '../support/upstream.ts';
import { startValve } from '../support/valve.ts';

const huge = 'x'.repeat(6_000_000);
const failure = (code: string, part = '') => ({
  code,
  details: expect.stringContaining(part),
});

let relay: Relay;
beforeAll(async () => {
  const source = (path: string) => ({ type: 'file', path });
  relay = await launchRelay({
    files: {
      'config.json': configcatDocument(),
      'huge.json': flagFile({ huge }),
      'flags.json': flagFile({
        least: -(2 ** 31),
        large: 2 ** 31,
        object: { variants: { a: { list: [1, null] } }, default: 'a' },
        disabled: { enabled: false, default: 'on' },
        broken: { default: 'nope' },
        split: { default: { split: { on: 50, off: 50 } } },
        hidden: { client: false, default: 'on' },
      }),
    },
    options: {
      grpc: { server_reflection_enabled: true, log: { level: 'debug' } },
      sdks: {
        cat: {
          key: sdkKey,
          offline: { enabled: true, local: { file_path: 'config.json' } },
        },
      },
      environments: {
        open: { source: source('flags.json') },
        huge: { source: source('huge.json') },
        closed: {
          source: source('flags.json'),
          keys: { server: ['s-key'], client: ['c-key'] },
        },
      },
    },
  });
});
afterAll(() => relay?.dispose());

describe("ConfigCat's FlagService", () => {
  it.each([
    ['cat', 'off', { boolValue: false, variationId: 'id-off' }],
    ['cat', 'zero', { intValue: 0, variationId: 'id-zero' }],
    ['cat', 'empty', { stringValue: '', variationId: 'id-empty' }],
    ['cat', 'wholeDecimal', { doubleValue: 5, variationId: 'id-whole' }],
    ['open', 'least', expect.objectContaining({ intValue: -(2 ** 31) })],
    ['open', 'large', expect.objectContaining({ doubleValue: 2 ** 31 })],
    ['open', 'object', { stringValue: '{"list":[1,null]}', variationId: 'a' }],
    ['open', 'disabled', {}],
    ['open', 'broken', failure('UNKNOWN', 'check the logs')],
    ['open', 'split', failure('INVALID_ARGUMENT', 'targetingKey')],
    ['open', 'nope', failure('NOT_FOUND', "key 'nope' not found")],
    ['open', '', failure('INVALID_ARGUMENT', 'key request parameter')],
    ['nope', 'off', failure('INVALID_ARGUMENT', 'could not identify')],
    ['', 'off', failure('INVALID_ARGUMENT', 'either the sdk id')],
  ])('answers for %s/%s', async (sdkId, key, expected) => {
    const request = { target: { sdkId }, key };
    expect(
      await connectGrpc(relay).call('configcat/EvalFlag', request),
    ).toEqual(expected);
  });

  it.each([
    [{ sdkId: 'cat' }, {}],
    [{ sdkId: 'open', target: { sdkId: 'cat' } }, {}],
    [{ target: { sdkKey } }, {}],
    [{}, { 'x-configcat-sdkid': 'cat' }],
    [{}, { 'x-configcat-sdkkey': sdkKey }],
  ])('finds the environment in %j or %j', async (request, metadata) => {
    expect(
      await connectGrpc(relay).call('configcat/GetKeys', request, metadata),
    ).toEqual({
      keys: Object.keys(configcatDocument().f),
    });
  });

  it('reads times to the millisecond', async () => {
    const grpc = connectGrpc(relay);
    const ask = (ms: number) =>
      grpc.call('configcat/EvalFlag', {
        sdkId: 'cat',
        key: 'byTime',
        user: toUser({ since: new Date(ms) }),
      });
    expect(await ask(1_700_000_000_499)).toMatchObject({ stringValue: 'yes' });
    expect(await ask(1_700_000_000_501)).toMatchObject({ stringValue: 'no' });
    expect(await ask(-1)).toMatchObject({ stringValue: 'yes' });
  });

  it('fetches on Refresh, and says why a fetch failed', async () => {
    const upstream = await startUpstream(documentResponder(flagFile({ a: 1 })));
    const source = { type: 'http', url: upstream.url };
    const own = await serveDocument({}, { source, poll_interval: 3600 });
    await own.ready();
    const grpc = connectGrpc(own);
    upstream.serve(flagFile({ b: 1 }));
    expect(await grpc.call('configcat/Refresh')).toEqual({});
    expect(await grpc.call('configcat/GetKeys')).toEqual({ keys: ['b'] });
    upstream.respondWith((_, response) => response.writeHead(500).end());
    expect(await grpc.call('configcat/Refresh')).toEqual(
      failure('UNKNOWN', '500'),
    );
  });
});

describe('keys in metadata', () => {
  it.each([
    [{}, 'hidden', failure('UNAUTHENTICATED', 'an API key is needed')],
    [{ 'x-api-key': 'wrong' }, 'hidden', failure('UNAUTHENTICATED')],
    [{ 'x-api-key': 'c-key' }, 'hidden', failure('NOT_FOUND')],
    [{ 'x-api-key': 's-key' }, 'hidden', {}],
    [{ authorization: 'Bearer s-key' }, 'hidden', {}],
  ])('%j, asking for %s', async (metadata, key, expected) => {
    const grpc = connectGrpc(relay);
    const named = { ...metadata, 'x-configcat-sdkid': 'closed' };
    const isServed = !('code' in expected);
    expect(await grpc.call('configcat/EvalFlag', { key }, named)).toMatchObject(
      isServed ? { boolValue: true } : expected,
    );
    expect(
      await grpc.call('v2/ResolveBoolean', { flagKey: key }, named),
    ).toMatchObject(isServed ? { value: true } : expected);
  });

  it('let a client key neither list hidden flags nor refresh', async () => {
    const grpc = connectGrpc(relay);
    const key = { 'x-api-key': 'c-key' };
    const { keys } = await grpc.call('configcat/GetKeys', {}, key);
    const { values } = await grpc.call('configcat/EvalAllFlags', {}, key);
    const { flags } = await grpc.call('v1/ResolveAll', {}, key);
    expect(keys).toEqual([
      'least',
      'large',
      'object',
      'disabled',
      'broken',
      'split',
    ]);
    expect([Object.keys(values), Object.keys(flags)]).toEqual([keys, keys]);
    expect(await grpc.call('configcat/Refresh', {}, key)).toEqual(
      failure('PERMISSION_DENIED'),
    );
  });

  it.each(['configcat/EvalAllFlagsStream', 'v1/EventStream'] as const)(
    'guard %s',
    async (method) => {
      const stream = connectGrpc(relay).stream(
        method,
        {},
        { 'x-configcat-sdkid': 'closed' },
      );
      await expect
        .poll(() => stream.failure)
        .toEqual(failure('UNAUTHENTICATED'));
      expect(stream.messages).toEqual([]);
    },
  );
});

describe('sizes', () => {
  it('delivers a 6 MB result', async () => {
    const grpc = connectGrpc(relay);
    const request = { sdkId: 'huge', key: 'huge' };
    const { stringValue } = await grpc.call('configcat/EvalFlag', request);
    const { value } = await grpc.call(
      'v2/ResolveString',
      { flagKey: 'huge' },
      { 'flagd-selector': 'huge' },
    );
    const [streamed] = await once(
      grpc.stream('configcat/EvalFlagStream', request).call,
      'data',
    );
    expect(
      [stringValue, value, streamed.stringValue].map((text) => text === huge),
    ).toEqual([true, true, true]);
  });

  it.each([0, 2])(
    'names the limit that refuses a 6 MB request (compression %i)',
    async (algorithm) => {
      const grpc = connectGrpc(relay, {
        'grpc.default_compression_algorithm': algorithm,
      });
      const request = { sdkId: 'cat', user: toUser({ huge }) };
      expect(await grpc.call('configcat/EvalAllFlags', request)).toEqual(
        failure('RESOURCE_EXHAUSTED', '1048576'),
      );
    },
  );

  it('does not read a request that is far over the limit', async () => {
    const request = { sdkId: 'cat', key: huge + huge };
    expect(
      await connectGrpc(relay).call('configcat/EvalFlag', request),
    ).toEqual(failure('RESOURCE_EXHAUSTED', '1048576'));
  });

  it('names the option that refuses a deep context', async () => {
    const shallow = await serveDocument(
      flagFile({ a: true }),
      {},
      { limits: { nesting: 3 } },
    );
    const ask = (context: object) =>
      connectGrpc(shallow).call('v2/ResolveBoolean', {
        flagKey: 'a',
        context: toStruct(context),
      });
    expect(await ask({ a: [{}] })).toMatchObject({ value: true });
    expect(await ask({ a: [{ b: [] }] })).toEqual(
      failure('FAILED_PRECONDITION', 'limits.nesting'),
    );
  });

  it.each(['', 'a'])(
    'shortens an error that quotes a long key',
    async (start) => {
      const request = { sdkId: 'cat', key: start + '🙂'.repeat(50_000) };
      const { code, details } = await connectGrpc(relay).call(
        'configcat/EvalFlag',
        request,
      );
      expect([code, details.length]).toEqual(['NOT_FOUND', 501]);
    },
  );
});

it.each([
  ['cut short', [0x0a, 0x09, 0x61], 'not the message'],
  ['of the wrong type', [0x08, 0x01], 'not the message'],
  ['not UTF-8', [0x0a, 0x01, 0xff], 'not UTF-8'],
])('refuses a message that is %s', async (_, bytes, cause) => {
  expect(
    await connectGrpc(relay).call('configcat/EvalFlag', Buffer.from(bytes)),
  ).toEqual(failure('INVALID_ARGUMENT', cause));
});

it('serves on after a first client that speaks HTTP/1.1 to the gRPC port', async () => {
  const own = await serveDocument(flagFile({}));
  await expect(fetch(`http://127.0.0.1:${own.ports.grpc}`)).rejects.toThrow();
  expect(await connectGrpc(own).call('health/Check')).toEqual({
    status: 'SERVING',
  });
});

it('counts and logs each call, without its key', async () => {
  const grpc = connectGrpc(relay);
  await grpc.call(
    'v1/ResolveInt',
    { flagKey: 'nope' },
    { 'x-api-key': 's-key' },
  );
  const route = '/flagd.evaluation.v1.Service/ResolveInt';
  expect(await relay.metrics()).toContain(
    `flagrelay_grpc_requests_total{route="${route}",status="NOT_FOUND"} 1`,
  );
  await expect
    .poll(relay.log)
    .toContain(`"component":"grpc","route":"${route}","status":"NOT_FOUND"`);
  expect(relay.log()).not.toContain('s-key');
});

describe('reflection', () => {
  async function reflect({ ports }: Relay, request: object) {
    const file =
      'node_modules/@grpc/reflection/build/proto/grpc/reflection/v1/reflection.proto';
    const { ServerReflection } = loadPackageDefinition(
      loadSync(join(root, file)),
    ).grpc.reflection.v1;
    const client = new ServerReflection(
      `127.0.0.1:${ports.grpc}`,
      credentials.createInsecure(),
      { 'grpc.enable_http_proxy': 0 },
    );
    onTestFinished(() => client.close());
    const call = client.ServerReflectionInfo();
    call.end(request);
    return (await once(call, 'data'))[0];
  }

  it('lists and describes the services', async () => {
    const { listServicesResponse } = await reflect(relay, {
      listServices: '*',
    });
    expect(listServicesResponse.service.map(({ name }) => name)).toEqual([
      'configcat.FlagService',
      'flagd.evaluation.v1.Service',
      'flagd.evaluation.v2.Service',
      'grpc.health.v1.Health',
    ]);
    const { fileDescriptorResponse } = await reflect(relay, {
      fileContainingSymbol: 'configcat.FlagService',
    });
    expect(fileDescriptorResponse.fileDescriptorProto.join()).toMatch(
      /UserEntry.*google\/protobuf\/timestamp\.proto/s,
    );
  });

  it('is off by default, and health can be turned off', async () => {
    const plain = await serveDocument(
      flagFile({}),
      {},
      { grpc: { health_check_enabled: false } },
    );
    await expect(reflect(plain, { listServices: '*' })).rejects.toThrow(
      'UNIMPLEMENTED',
    );
    expect(await connectGrpc(plain).call('health/Check')).toEqual(
      failure('UNIMPLEMENTED'),
    );
  });
});

it('is unavailable until flags load, then healthy until it stops', async () => {
  const upstream = await startUpstream((_, response) =>
    response.writeHead(500).end(),
  );
  const own = await startRelay({
    options: {
      environments: { a: { source: { type: 'http', url: upstream.url } } },
    },
  });
  const grpc = connectGrpc(own);
  const watch = grpc.stream('health/Watch');
  const statuses = () => watch.messages.map(({ status }) => status);
  await expect.poll(statuses).toEqual(['NOT_SERVING']);
  expect(await grpc.call('configcat/GetKeys')).toEqual(failure('UNAVAILABLE'));
  const early = grpc.stream('v2/EventStream');
  await expect.poll(() => early.failure).toEqual(failure('UNAVAILABLE'));
  expect(await grpc.call('health/Check', { service: 'nope' })).toEqual(
    failure('NOT_FOUND'),
  );

  upstream.serve(flagFile({ a: true }));
  await grpc.call('configcat/Refresh');
  expect(
    await grpc.call('health/Check', { service: 'configcat.FlagService' }),
  ).toEqual({ status: 'SERVING' });
  await own.stop('SIGTERM');
  await expect.poll(() => watch.failure).toEqual(failure('UNAVAILABLE'));
  expect(statuses()).toEqual(['NOT_SERVING', 'SERVING', 'NOT_SERVING']);
});

describe('stopping', () => {
  it('finishes open calls, ends streams, and waits for no idle client', async () => {
    const respond = documentResponder(flagFile({ a: true }));
    const upstream = await startUpstream(respond);
    const source = { type: 'http', url: upstream.url };
    const own = await serveDocument(
      {},
      { source, poll_interval: 3600 },
      { shutdown: { timeout: 3600 } },
    );
    await own.ready();
    await connectGrpc(own).call('health/Check');
    const grpc = connectGrpc(own);
    const streams = [
      grpc.stream('configcat/EvalAllFlagsStream'),
      grpc.stream('v2/EventStream'),
    ];
    let answer: (() => void) | undefined;
    upstream.respondWith((...all) => (answer = () => respond(...all)));
    const refresh = grpc.call('configcat/Refresh');
    await expect.poll(() => answer).toBeDefined();

    const exited = own.stop('SIGTERM');
    for (const stream of streams) {
      await expect
        .poll(() => stream.failure)
        .toEqual(failure('UNAVAILABLE', 'shutting down'));
    }
    answer!();
    expect([await refresh, await exited]).toEqual([{}, 0]);
  });

  it('cuts off a client that has stopped reading, at shutdown.timeout', async () => {
    const own = await serveDocument(
      flagFile({ huge }),
      {},
      { shutdown: { timeout: 0.2 } },
    );
    const valve = await startValve(own.ports.grpc);
    const grpc = connectGrpc({ ports: { grpc: valve.port } });
    await grpc.call('health/Check');
    valve.shut();
    grpc.stream('configcat/EvalAllFlagsStream');
    await expect.poll(own.metrics).toContain('transport="grpc"} 1');
    expect(await own.stop('SIGTERM')).toBe(0);
  });
});

describe('keep_alive', () => {
  const serve = (keep_alive: object) =>
    serveDocument(flagFile({}), {}, { grpc: { keep_alive } });

  it.each(['max_connection_idle', 'max_connection_age'])(
    'sends a client away after %s',
    async (option) => {
      const { ports } = await serve({ [option]: 0.2 });
      const session = connect(`http://127.0.0.1:${ports.grpc}`);
      onTestFinished(() => session.destroy());
      const [code] = await once(session, 'goaway');
      expect(code).toBe(0);
    },
  );

  it('cuts off a stream after max_connection_age_grace', async () => {
    const own = await serve({
      max_connection_age: 1,
      max_connection_age_grace: 0.2,
    });
    const stream = connectGrpc(own).stream('v2/EventStream');
    await expect.poll(() => stream.failure).toBeDefined();
    expect(stream.messages).toEqual([{ type: 'provider_ready' }]);
  });

  it('drops the streams of a client that answers no ping', async () => {
    const own = await serve({ time: 0.1, timeout: 2 });
    const valve = await startValve(own.ports.grpc);
    connectGrpc({ ports: { grpc: valve.port } }).stream('v2/EventStream');
    await expect.poll(own.metrics).toContain('transport="grpc"} 1');
    valve.shut();
    await expect.poll(own.metrics).toContain('transport="grpc"} 0');
  });
});
