import { generateKeyPairSync } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { formatNames } from '@flagrelay/core';
import { expect, it } from 'vitest';
import { createDiagnosticsServer } from '../../packages/proxy/src/telemetry/server.ts';
import { routeGroups } from '../../packages/proxy/src/app/routes.ts';
import { optionsSchema } from '../../packages/proxy/src/options/schema.ts';
import { admin, adminKey } from '../support/admin.ts';
import { root } from '../support/process.ts';
import { flagFile, startRelay, startUpstream } from '../support/relay.ts';
import {
  callerOf,
  description,
  operations,
  responses,
} from './openapi-contract.ts';
import { allOptions } from './options-reference.ts';

const base = '/admin/v1/environments/{environment}';

/** Routes that others specify, and the console's files. */
const notOurs = [
  /^POST \/ofrep\/v1\/evaluate\//,
  / \/(api|sse|configuration-files|sdk)\//,
  / \/(v1\/feature\/|v1\/allflags$|v1\/flag\/change$|ws\/|stream\/|health$)/,
  /^POST \/v1\/flag\/configuration$/,
  /^GET \/console\b/,
];

it('describes exactly the routes that are its own', () => {
  // Building the routes calls none of the parts that they are given.
  const main = routeGroups(optionsSchema.parse({}).http, { admin: {} } as never)
    .flatMap(({ routes }) => routes)
    .map(({ method, path }) => `${method} ${path.replace('...', '')}`)
    .filter((route) => !notOurs.some((pattern) => pattern.test(route)));
  const [app] = createDiagnosticsServer({
    status: {},
    metrics: {},
  } as never).listeners('request');
  const diagnostics = app.router.stack.flatMap(({ route }) =>
    Object.keys(route?.methods ?? {}).map(
      (method) => `${method.toUpperCase()} ${route.path}`,
    ),
  );
  expect(new Set(operations)).toEqual(new Set([...main, ...diagnostics]));
});

it('names every format and source, and the present version', () => {
  const { Format, Source } = description.components.schemas;
  const sources = allOptions()
    .filter(({ name }) => name === 'environments.{id}.source.type')
    .map(({ choice }) => choice);
  const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  expect(new Set(Format.enum)).toEqual(new Set(formatNames));
  expect(new Set(Source.enum)).toEqual(new Set(sources));
  expect(description.info.version).toBe(manifest.version);
});

type Call = ReturnType<typeof callerOf>;

async function callFlagRoutes(call: Call) {
  for (const name of ['GET /v1/flag/configuration', 'GET /v1/values']) {
    const etag = (await call(name, 200)).get('etag')!;
    await call(name, 304, { headers: { 'if-none-match': etag } });
    await call(name, 401, { headers: { 'x-api-key': 'wrong' } });
  }
  await call('GET /v1/values/{key}', 200, { params: { key: 'plain' } });
  await call('GET /v1/values/{key}', 400, { params: { key: 'broken' } });
  await call('GET /v1/values/{key}', 404, { params: { key: 'absent' } });

  const events = [{ kind: 'feature', key: 'plain', userKey: 'u1' }];
  await call('POST /v1/data/collector', 200, { body: { meta: {}, events } });
  await call('POST /v1/data/collector', 400, { body: {} });
  await call('GET /ofrep/v1/events', 200);
  await call('GET /ofrep/v1/events', 401, { query: '?token=wrong' });
  await call('GET /.well-known/jwks.json', 200);
  for (const method of ['GET', 'POST']) {
    const hook = `${method} /hook/{environment}`;
    await call(hook, 200);
    await call(hook, 404, { params: { environment: 'absent' } });
    await call(`${method} /hook-test`, 200);
  }
}

async function callCollection(
  call: Call,
  kind: string,
  body: object,
  field: string,
) {
  const [all, one] = [`${base}/${kind}`, `${base}/${kind}/{key}`];
  const params = { key: 'new' };
  const created = { body: { key: 'new', ...body }, query: '?reason=why' };
  await call(`POST ${all}`, 201, created);
  await call(`POST ${all}`, 409, created);
  await call(`GET ${all}`, 200);
  await call(`GET ${all}`, 400, { query: '?limit=1001' });
  const etag = (await call(`GET ${one}`, 200, { params })).get('etag')!;
  await call(`GET ${one}`, 304, { params, headers: { 'if-none-match': etag } });
  await call(`PUT ${one}`, 200, {
    params,
    body,
    headers: { 'if-match': etag },
  });
  await call(`PUT ${one}`, 422, { params, body: { unknown: 1 } });
  await call(`PATCH ${one}`, 200, {
    params,
    body: [{ op: 'add', path: field, value: 'text' }],
  });
  await call(`DELETE ${one}`, 412, { params, headers: { 'if-match': etag } });
  await call(`DELETE ${one}`, 204, { params });
  await call(`GET ${one}`, 404, { params });
  await call(`PUT ${one}`, 201, { params, body });
}

async function callManagement(call: Call, receiver: string) {
  await call('GET /admin/v1/environments', 200);
  await call(`GET ${base}`, 200);
  await call(`GET ${base}`, 403, { headers: { 'x-api-key': 'server-key' } });
  await call(`GET ${base}/problems`, 200);
  await call(`GET ${base}/activity`, 200, { query: '?flag=plain' });
  await call(`POST ${base}/evaluate`, 200, {
    body: { context: { targetingKey: 'ann' }, at: '2027-01-01T00:00Z' },
  });
  const staff = { params: { key: 'staff' } };
  await call(`GET ${base}/segments/{key}/usage`, 200, staff);
  await call(`DELETE ${base}/segments/{key}`, 409, staff);

  await callCollection(call, 'flags', { default: 'on' }, '/description');
  await callCollection(call, 'segments', { include: ['a'] }, '/description');
  const webhook = { url: receiver, secret: 's', headers: { 'X-Token': 't' } };
  await callCollection(call, 'webhooks', webhook, '/meta/site');

  const restore = `POST ${base}/history/{version}/restore`;
  await call(`GET ${base}/history`, 200);
  await call(restore, 200, { params: { version: '0' } });
  await call(restore, 404, { params: { version: '999' } });
}

it('gives every described response, in the described shape', async () => {
  const receiver = await startUpstream((_, response) =>
    response.writeHead(200).end(),
  );
  const failing = await startUpstream((_, response) =>
    response.writeHead(500).end(),
  );
  const { privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const flags = {
    plain: true,
    broken: { default: 'absent' },
    beta: {
      rules: [{ when: { segment: 'staff' }, serve: 'on' }],
      default: 'off',
    },
  };
  const relay = await startRelay({
    files: {
      'flags.json': flagFile(flags, { staff: { include: ['ann'] } }),
      'signing.pem': privateKey.export({ type: 'pkcs8', format: 'pem' }),
    },
    options: {
      admin,
      signing: { private_key_file: 'signing.pem' },
      events: { exporters: [{ type: 'log' }] },
      environments: {
        default: {
          source: { type: 'file', path: 'flags.json' },
          keys: { server: ['server-key'] },
        },
      },
    },
  });
  const seen = new Set<string>();
  const call = callerOf(relay, 'server-key', seen);
  await callFlagRoutes(call);
  await callManagement(callerOf(relay, adminKey, seen), receiver.url);
  for (const path of ['/healthz', '/readyz', '/status', '/metrics']) {
    await call(`GET ${path}`, 200);
  }

  const source = { type: 'http', url: failing.url };
  const loading = await startRelay({
    options: { admin, environments: { default: { source } } },
  });
  const callLoading = callerOf(loading, adminKey, seen);
  await callLoading('GET /readyz', 503);
  await callLoading('GET /readyz', 400, { query: '?require=all' });
  await callLoading('GET /status', 200);
  await callLoading('GET /v1/values', 503);
  await callLoading('GET /.well-known/jwks.json', 404);
  await callLoading(`GET ${base}`, 200);
  await callLoading(`GET ${base}/flags`, 503);

  // A 202 takes a race with another writer, so a unit test of the admin routes stages it.
  const due = responses.filter((response) => !response.endsWith(' 202'));
  expect(due.filter((response) => !seen.has(response))).toEqual([]);
});
