import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { compile } from '@flagrelay/core';
import { expect, it } from 'vitest';
import { admin, adminKey, adminOf } from '../support/admin.ts';
import { environment, state } from '../support/flagsmith.ts';
import { startRelay } from '../support/relay.ts';

const flags = `flagrelay: 1
flags:
  room: 7234567890123456789
  listed:
    rules:
      - when: { attribute: id, op: eq, value: '7234567890123456789' }
        serve: on
    default: off
`;

async function serve(text = flags) {
  const source = { type: 'file', path: 'flags.yml', quiet_period: 0 };
  const relay = await startRelay({
    files: { 'flags.yml': text },
    options: { admin, environments: { default: { source } } },
  });
  const read = () => readFileSync(join(relay.folder.path, 'flags.yml'), 'utf8');
  return { url: relay.url, call: adminOf(relay), read };
}

it("keeps every digit of a context's number", async () => {
  const { url } = await serve();
  const routes = [
    ['/ofrep/v1/evaluate/flags/listed', '{"context":@}'],
    ['/ofrep/v1/evaluate/flags', '{"context":@}'],
    ['/v1/feature/listed/eval', '{"evaluationContext":{"custom":@}}'],
    ['/api/default/eval', '{"key":"listed","user":@}'],
    ['/admin/v1/environments/default/evaluate', '{"context":@}'],
  ];
  for (const [path, body] of routes) {
    const headers = path.startsWith('/admin') ? { 'x-api-key': adminKey } : {};
    for (const [id, value] of [
      ['7234567890123456789', true],
      ['7234567890123456788', false],
    ]) {
      const response = await fetch(url + path, {
        method: 'POST',
        headers,
        body: body.replace('@', `{"id":${id}}`),
      });
      expect(await response.text(), path).toContain(`"value":${value}`);
    }
  }
});

it("tells neighbouring ids apart in Flagsmith's format", async () => {
  const id = '9007199254740992';
  const conditions = [{ operator: 'EQUAL', property_: 'id', value: id }];
  const segment = {
    id: 1,
    name: 'one',
    rules: [{ type: 'ALL', conditions, rules: [] }],
    feature_states: [state('f1', 2)],
  };
  const document = environment([state('f1', 1, { enabled: false })], [segment]);
  const { url } = await serve(JSON.stringify(document));
  const evaluate = async (digits) => {
    const response = await fetch(`${url}/ofrep/v1/evaluate/flags/f1`, {
      method: 'POST',
      body: `{"context":{"targetingKey":"ann","id":${digits}}}`,
    });
    return (await response.json()).value;
  };
  expect(await evaluate(id)).toBe(true);
  expect(await evaluate('9007199254740993')).toBe(false);
  // In process, the two are already one number.
  expect(
    compile(document).evaluate('f1', { targetingKey: 'ann', id: Number(id) }),
  ).toMatchObject({ errorCode: 'INVALID_CONTEXT' });
});

it('changes no digit by an edit, and keeps the warning', async () => {
  const { url, call, read } = await serve();
  const { body: room } = await call('GET', '/flags/room');
  const tagged = await call('PUT', '/flags/room', { ...room, tags: ['a'] });
  expect(tagged.status).toBe(409);
  const sent = await fetch(`${url}/admin/v1/environments/default/flags/new`, {
    method: 'PUT',
    headers: { 'x-api-key': adminKey },
    body: '{"variants":{"a":9007199254740993},"default":"a"}',
  });
  expect(sent.status).toBe(422);
  expect(read()).toBe(flags);

  const patch = [{ op: 'replace', path: '/default', value: 'on' }];
  await call('PATCH', '/flags/listed', patch);
  expect(read()).toBe(flags.replace('default: off', 'default: on'));
  expect((await call('GET', '/problems')).body.items).toMatchObject([
    { severity: 'warning', flag: 'room', path: ['flags', 'room'] },
  ]);

  await call('DELETE', '/flags/room');
  expect((await call('POST', '/history/1/restore')).status).toBe(409);
});

it('adds the first flag under a bare "flags:"', async () => {
  const { call, read } = await serve('flagrelay: 1\nflags:\n');
  await call('PUT', '/flags/a', { default: 'on' });
  expect(read()).toBe('flagrelay: 1\nflags:\n  a:\n    default: on\n');
});
