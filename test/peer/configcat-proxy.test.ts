// Sends the same requests to ConfigCat Proxy and to Flagrelay. Each difference
// that is asserted here is listed in docs/migration.md.
import { createHmac } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { loadSuites } from '../conformance/cases.ts';
import { configcatDocument, sdkKey, sseData } from '../support/configcat.ts';
import { toUser, type Method } from '../support/grpc.ts';
import { openStream } from '../support/stream.ts';
import { documentResponder, launchUpstream } from '../support/upstream.ts';
import { launchPair, type Pair, type Side } from './pair.ts';

const suites = loadSuites('configcat');
const documents: Record<string, unknown> = {
  main: configcatDocument(),
  defaults: configcatDocument(),
  changing: configcatDocument(),
  signed: configcatDocument(),
  odd: configcatDocument({
    large: { t: 2, v: { i: 2 ** 32 + 5 }, i: 'id-large' },
    cycle: {
      t: 0,
      v: { b: true },
      r: [
        {
          c: [{ p: { f: 'cycle', c: 0, v: { b: true } } }],
          s: { v: { b: false } },
        },
      ],
    },
  }),
  absent: undefined,
  ...Object.fromEntries(suites.map(({ id, document }) => [id, document])),
};
const keyOf = (id: string) =>
  sdkKey.replace(/a{22}/, id.replace('-', '').padEnd(22, 'x'));

let pair: Pair;
beforeAll(async () => {
  const cdn = await launchUpstream((request, response, body) => {
    const document = documents[request.url!.split('/')[1]];
    return document
      ? documentResponder(document)(request, response, body)
      : response.writeHead(404).end();
  });
  const sdks = Object.fromEntries(
    Object.keys(documents).map((id) => [
      id,
      { key: keyOf(id), base_url: `${cdn.url}/${id}`, poll_interval: 3600 },
    ]),
  );
  const default_user_attributes = { Country: 'NO', age: 30 };
  Object.assign(sdks.defaults, { default_user_attributes });
  Object.assign(sdks.signed, { webhook_signing_key: 'secret' });
  const allowed_origins_regex = {
    patterns: ['\\.example\\.org$'],
    if_no_match: 'https://example.org',
  };
  pair = await launchPair({
    sdks,
    http: {
      api: { auth_headers: { 'X-Token': 't' }, headers: { 'X-Extra': 'e' } },
      sse: { cors: { allowed_origins: ['https://a.example.com'] } },
      cdn_proxy: { cors: { allowed_origins_regex } },
    },
  });
  return cdn.close;
});
afterAll(() => pair?.dispose());

/** The status, media type and body of a response, or a stream's first message. */
function http(
  line: string,
  body?: unknown,
  headers = {},
  shown: string[] = [],
) {
  const [method, path] = line.split(' ');
  return async ({ url }: Side) => {
    const response = await fetch(url + path, {
      method,
      headers: { 'X-Token': 't', ...headers },
      body: typeof body === 'object' ? JSON.stringify(body) : (body as string),
    });
    const type = response.headers.get('content-type');
    const isStream = type === 'text/event-stream' && response.status === 200;
    let text = '';
    for await (const chunk of response.body?.pipeThrough(
      new TextDecoderStream(),
    ) ?? []) {
      text += chunk;
      if (isStream && text.endsWith('\n\n')) break;
    }
    const isJson = isStream || type === 'application/json';
    const content =
      isJson && text ? JSON.parse(text.replace(/^data: /, '')) : text;
    // ConfigCat Proxy lists keys and OFREP's flags in a random order.
    content.keys?.sort();
    content.flags?.sort((a, b) => (a.key < b.key ? -1 : 1));
    return {
      status: response.status,
      ...(text && { type, body: content }),
      ...Object.fromEntries(
        shown.map((name) => [name, response.headers.get(name)]),
      ),
    };
  };
}

/** A call's response or failure, or a stream's first. */
function rpc(method: Method, request: object) {
  return async ({ grpc }: Side) => {
    if (!method.endsWith('Stream')) {
      const response = await grpc.call(method, request);
      response.keys?.sort();
      return response;
    }
    const stream = grpc.stream(method, request);
    await expect.poll(() => stream.messages[0] ?? stream.failure).toBeDefined();
    const first = stream.messages[0] ?? stream.failure;
    stream.call.cancel();
    return first;
  };
}

function signed(ageSeconds: number, secret = 'secret') {
  const timestamp = String(Math.round(Date.now() / 1000) - ageSeconds);
  const hmac = createHmac('sha256', secret).update(`id${timestamp}body`);
  return http('POST /hook/signed', 'body', {
    'X-ConfigCat-Webhook-ID': 'id',
    'X-ConfigCat-Webhook-Timestamp': timestamp,
    'X-ConfigCat-Webhook-Signature-V1': `old,${hmac.digest('base64')}`,
  });
}

const target = { sdkId: 'main' };
const byKey = { 'X-ConfigCat-SdkKey': keyOf('main') };
const byId = { 'X-ConfigCat-SdkId': 'main' };
const cdnPath = (name: string) =>
  `GET /configuration-files/${name}/config_v6.json`;
const allowed = (line: string, Origin: string) =>
  http(line, undefined, { Origin }, ['access-control-allow-origin', 'x-extra']);
const evalAll = (user: unknown) => http('POST /api/main/eval-all', { user });

async function expectSame(request: (side: Side) => Promise<unknown>) {
  const [theirs, ours] = await pair.ask(request);
  expect(ours).toEqual(theirs);
}

describe('both give the same answer to', () => {
  it.each(
    Object.entries({
      'no user': undefined,
      'an empty user': {},
      'an empty identifier': { Identifier: '' },
      'no identifier': { Country: 'NO' },
      'built-in attributes': { Identifier: 'user-1', Email: 'a@example.com' },
      'a number as identifier': { Identifier: 42 },
      'custom attributes': { age: 30, roles: ['admin'], version: '2.1.0' },
      'attributes as text': { age: '30.0', roles: '["admin"]', since: '1' },
      'a fraction': { age: 30.5, since: 1_700_000_000.25, roles: [] },
    }),
  )('every flag by every transport, for %s', async (_, user) => {
    for (const id of ['main', 'defaults']) {
      const request = { target: { sdkId: id }, user: user && toUser(user) };
      await expectSame(http(`POST /api/${id}/eval-all`, { user }));
      await expectSame(http(`GET /sse/${id}/eval-all/${sseData({ user })}`));
      await expectSame(rpc('configcat/EvalAllFlags', request));
      await expectSame(rpc('configcat/EvalAllFlagsStream', request));
      for (const key of Object.keys(configcatDocument().f)) {
        await expectSame(http(`POST /api/${id}/eval`, { key, user }));
        await expectSame(http(`GET /sse/${id}/eval/${sseData({ key, user })}`));
        await expectSame(rpc('configcat/EvalFlag', { ...request, key }));
        await expectSame(rpc('configcat/EvalFlagStream', { ...request, key }));
      }
    }
  });

  it.each(suites)('the published cases of $name', async ({ id, cases }) => {
    for (const { context } of cases) {
      const { targetingKey, email, country, ...custom } = context;
      const named = {
        Identifier: targetingKey,
        Email: email,
        Country: country,
      };
      const user = JSON.parse(JSON.stringify({ ...named, ...custom }));
      const request = { target: { sdkId: id }, user: toUser(user) };
      await expectSame(http(`POST /api/${id}/eval-all`, { user }));
      await expectSame(rpc('configcat/EvalAllFlags', request));
    }
  });

  it.each(
    Object.entries({
      'a null user': evalAll(null),
      'a boolean attribute': evalAll({ a: true }),
      'a null attribute': evalAll({ a: null }),
      'a nested attribute': evalAll({ a: {} }),
      'a mixed list': evalAll({ roles: [1, 'admin'] }),
      'field names in capitals': http('POST /api/main/eval', {
        KEY: 'byCountry',
        User: { Country: 'NO' },
      }),
      'a null body': http('POST /api/main/eval-all', 'null'),
      'an empty body': http('POST /api/main/eval-all', ''),
      'no flag key': http('POST /api/main/eval', {}),
      'an unknown flag': http('POST /api/main/eval', { key: 'nope' }),
      'an unknown id': http('POST /api/nope/eval', { key: 'on' }),
      'an SDK key': http('POST /api/eval', { key: 'on' }, byKey),
      'an unknown SDK key': http(
        'POST /api/eval',
        {},
        { 'X-ConfigCat-SdkKey': 'x' },
      ),
      'neither id nor SDK key': http('POST /api/eval', { key: 'on' }),
      'a flag that needs itself': http('POST /api/odd/eval', { key: 'cycle' }),
      'a broken flag among others': http('POST /api/odd/eval-all', {}),
      'a wrong required header': http('GET /api/main/keys', undefined, {
        'X-Token': 'x',
      }),
      'a wrong method': http('GET /api/main/eval'),
      'a trailing slash': http('GET /api/main/keys/'),
      'keys by SDK key': http('GET /api/keys', undefined, byKey),
      'a refresh': http('POST /api/main/refresh'),
      'a refresh of an unknown id': http('POST /api/nope/refresh'),
      coffee: http('GET /api/icanhascoffee'),
      'a preflight': allowed('OPTIONS /api/main/eval', 'https://x.example.net'),
      'a listed origin': allowed(
        'GET /sse/main/eval-all',
        'https://a.example.com',
      ),
      'an unlisted origin': allowed(
        'GET /sse/main/eval-all',
        'https://x.example.net',
      ),
      'a matching origin': allowed(
        cdnPath(keyOf('main')),
        'https://a.example.org',
      ),
      'an unmatched origin': allowed(
        cdnPath(keyOf('main')),
        'https://x.example.net',
      ),
      'a document by id': http(cdnPath('configcat-proxy/main'), undefined, {}, [
        'etag',
        'cache-control',
      ]),
      'an unknown document': http(cdnPath('nope')),
      'a held document': async (side: Side) => {
        const path = cdnPath('configcat-proxy/main');
        const { etag } = await http(path, undefined, {}, ['etag'])(side);
        return [
          await http(path, undefined, { 'If-None-Match': etag })(side),
          await http(`${path}?ccetag=${etag}`)(side),
        ];
      },
      'a stream by SDK key': http(
        `GET /sse/eval/k/${sseData({ key: 'on', sdkKey: keyOf('main') })}`,
      ),
      'a stream of all by SDK key': http(
        `GET /sse/eval-all/k/${sseData({ sdkKey: keyOf('main') })}`,
      ),
      'a stream with no SDK key': http(
        `GET /sse/eval/k/${sseData({ key: 'on' })}`,
      ),
      'a stream with no flag key': http(`GET /sse/main/eval/${sseData({})}`),
      'a stream of an unknown flag': http(
        `GET /sse/main/eval/${sseData({ key: 'nope' })}`,
      ),
      'a stream of an unknown id': http('GET /sse/nope/eval-all'),
      'a stream with a boolean attribute': http(
        `GET /sse/main/eval-all/${sseData({ user: { a: true } })}`,
      ),
      'padded Base64': http('GET /sse/main/eval-all/e30='),
      'text that is no Base64': http('GET /sse/main/eval-all/e+0'),
      'a webhook': http('GET /hook/main'),
      'a webhook for an unknown id': http('POST /hook/nope'),
      'a test webhook': http('POST /hook-test'),
      'an unsigned webhook': http('POST /hook/signed'),
      'a signed webhook': (side: Side) => signed(0)(side),
      'a wrongly signed webhook': signed(0, 'other'),
      'an old webhook': signed(1000),
      'gRPC with a time': rpc('configcat/EvalAllFlags', {
        target,
        user: toUser({ since: new Date(1_700_000_000_250) }),
      }),
      'gRPC with a time before 1970': rpc('configcat/EvalAllFlags', {
        target,
        user: toUser({ since: new Date(-1500) }),
      }),
      'gRPC with an attribute that has no value': rpc(
        'configcat/EvalAllFlags',
        { target, user: { a: {} } },
      ),
      'gRPC with the old id field': rpc('configcat/GetKeys', { sdkId: 'main' }),
      'gRPC with both id fields': rpc('configcat/GetKeys', {
        sdkId: 'nope',
        target,
      }),
      'gRPC with an SDK key': rpc('configcat/GetKeys', {
        target: { sdkKey: keyOf('main') },
      }),
      'gRPC with no target': rpc('configcat/EvalFlag', { key: 'on' }),
      'gRPC with an unknown id': rpc('configcat/Refresh', { sdkId: 'nope' }),
      'gRPC with no flag key': rpc('configcat/EvalFlag', { target }),
      'gRPC with an unknown flag': rpc('configcat/EvalFlag', {
        target,
        key: 'nope',
      }),
      'gRPC with a flag that needs itself': rpc('configcat/EvalFlag', {
        sdkId: 'odd',
        key: 'cycle',
      }),
      'a gRPC stream with no flag key': rpc('configcat/EvalFlagStream', {
        target,
      }),
      'a gRPC stream of an unknown flag': rpc('configcat/EvalFlagStream', {
        target,
        key: 'nope',
      }),
      'a gRPC stream of an unknown id': rpc('configcat/EvalAllFlagsStream', {
        sdkId: 'nope',
      }),
      'a gRPC refresh': rpc('configcat/Refresh', { target }),
      'a health check': rpc('health/Check', {}),
      'a health check of an unknown service': rpc('health/Check', {
        service: 'nope',
      }),
      'OFREP with a rule': http(
        'POST /ofrep/v1/evaluate/flags/byIdentifier',
        { context: { targetingKey: 'user-1' } },
        byId,
      ),
    }),
  )('%s', (_, request) => expectSame(request));
});

const text = (status: number, body: unknown = expect.any(String)) => ({
  status,
  body,
});
const like = (part: string) => expect.stringContaining(part);
const ofrep = (key: string, context: object, headers: object = byId) =>
  http(`POST /ofrep/v1/evaluate/flags/${key}`, { context }, headers);

describe('they differ, as documented, for', () => {
  it.each([
    [
      'JSON that does not parse',
      http('POST /api/main/eval', '{'),
      text(400, like('failed to parse JSON body: unexpected')),
      text(400, like('failed to parse JSON body: the request is not JSON')),
    ],
    [
      'a field of the wrong type',
      http('POST /api/main/eval', { key: 1 }),
      text(400, like('cannot unmarshal')),
      text(400, like('must be strings')),
    ],
    [
      'an unknown route',
      http('GET /nope'),
      text(404),
      text(404, { errorCode: 'GENERAL' }),
    ],
    ['no flags yet', http('GET /api/absent/keys'), text(500), text(503)],
    [
      'a failed refresh',
      http('POST /api/absent/refresh'),
      text(500, like('invalid state')),
      text(500, like('404')),
    ],
    [
      'no flags yet, over gRPC',
      rpc('configcat/GetKeys', { sdkId: 'absent' }),
      { code: 'INTERNAL' },
      { code: 'UNAVAILABLE' },
    ],
    [
      'a large body',
      evalAll({ a: 'x'.repeat(2 ** 20) }),
      { status: 200 },
      text(413, like('limits.body_bytes')),
    ],
    [
      'a lower-case built-in attribute',
      http('POST /api/main/eval', {
        key: 'byCountry',
        user: { country: 'NO' },
      }),
      text(200, { value: 'no' }),
      text(200, { value: 'yes' }),
    ],
    [
      'a webhook from the future',
      (side: Side) => signed(-1000)(side),
      { status: 200 },
      { status: 400 },
    ],
    [
      'an integer past 32 bits',
      rpc('configcat/EvalFlag', { sdkId: 'odd', key: 'large' }),
      { intValue: 5 },
      { doubleValue: 2 ** 32 + 5 },
    ],
    [
      'bytes that are no message',
      rpc('configcat/EvalFlag', Buffer.from([10, 9])),
      { code: 'INTERNAL' },
      { code: 'INVALID_ARGUMENT' },
    ],
    [
      'the health of a named service',
      rpc('health/Check', { service: 'configcat.FlagService' }),
      { code: 'NOT_FOUND' },
      { status: 'SERVING' },
    ],
    [
      'OFREP with a constant',
      ofrep('on', {}),
      text(200, { reason: 'DEFAULT' }),
      text(200, { reason: 'STATIC' }),
    ],
    [
      'OFREP with a split',
      ofrep('split', { targetingKey: 'a' }),
      text(200, { reason: 'TARGETING_MATCH' }),
      text(200, { reason: 'SPLIT' }),
    ],
    [
      'OFREP with an empty context',
      ofrep('split', {}),
      text(200, { value: expect.stringMatching(/left|right/) }),
      text(200, { value: 'nobody' }),
    ],
    [
      'OFREP with a boolean attribute',
      ofrep('on', { a: true }),
      { status: 400 },
      { status: 200 },
    ],
    [
      'OFREP with an unknown flag',
      ofrep('nope', {}),
      text(404, { errorDetails: like('not found') }),
      text(404, { errorDetails: like('there is no flag') }),
    ],
    [
      'OFREP with an unknown id',
      ofrep('on', {}, { 'X-ConfigCat-SdkId': 'nope' }),
      text(400, { errorDetails: like('SDK') }),
      text(400, { errorDetails: like('environment') }),
    ],
    [
      'OFREP with a broken flag',
      ofrep('cycle', {}, { 'X-ConfigCat-SdkId': 'odd' }),
      { status: 500 },
      text(400, { errorCode: 'PARSE_ERROR' }),
    ],
  ])('%s', async (_, request, theirs, ours) => {
    expect(await pair.ask(request)).toMatchObject([theirs, ours]);
  });

  it('the removal of a flag that is being streamed', async () => {
    const data = sseData({ key: 'on' });
    const request = { sdkId: 'changing', key: 'on' };
    const [theirs, ours] = await pair.ask(async ({ url, grpc }) => ({
      sse: await openStream(`${url}/sse/changing/eval/${data}`),
      grpc: grpc.stream('configcat/EvalFlagStream', request),
      all: await openStream(`${url}/sse/changing/eval-all`),
    }));
    const heard = ({ sse, grpc }: typeof ours) => ({
      sse: sse.messages().map(({ value }) => value),
      grpc: grpc.messages.map(({ boolValue }) => boolValue),
    });
    for (const side of [theirs, ours]) {
      await expect.poll(() => heard(side).grpc).toEqual([true]);
    }
    for (const [index, on] of [
      undefined,
      { t: 0, v: { b: false } },
    ].entries()) {
      documents.changing = configcatDocument({ on });
      await pair.ask(http('POST /api/changing/refresh'));
      for (const { all } of [theirs, ours]) {
        await expect.poll(() => all.messages().length).toBe(index + 2);
      }
    }
    await expect
      .poll(() => [heard(theirs), heard(ours)])
      .toEqual([
        { sse: [true, false], grpc: [true, false] },
        { sse: [true, null, false], grpc: [true, undefined, false] },
      ]);
  });

  it('the names of metrics', async () => {
    const [theirs, ours] = await pair.ask(async ({ diagUrl }) =>
      (await fetch(`${diagUrl}/metrics`)).text(),
    );
    const guide = readFileSync('docs/migration.md', 'utf8');
    const listed = [
      ...guide.matchAll(/`((?:configcat|flagrelay)_[a-z_]+)[`*{]/g),
    ];
    expect(listed.length).toBeGreaterThan(0);
    for (const [, name] of listed) {
      expect(name.startsWith('configcat') ? theirs : ours).toContain(
        `# TYPE ${name}`,
      );
    }
  });
});
