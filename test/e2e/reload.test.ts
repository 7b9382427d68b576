import { describe, expect, it, onTestFinished } from 'vitest';
import { command, launch } from '../support/process.ts';
import {
  flagFile,
  startRelay,
  startUpstream,
  temporaryFolder,
} from '../support/relay.ts';
import { openStream } from '../support/stream.ts';
import { documentResponder } from '../support/upstream.ts';

const from = (path: string) => ({ source: { type: 'file', path } });
const named = (name: string) => flagFile({ name });
const key = (apiKey: string) => ({ 'X-API-Key': apiKey });

async function start(environments: object) {
  const relay = await startRelay({
    files: { 'a.json': named('a'), 'b.json': named('b'), 'bad.json': '{' },
    options: { environments },
  });
  return {
    ...relay,
    use: (next: object) => relay.reload({ environments: next }),
    nameIn: async (id: string, headers = {}) => {
      const response = await relay.get(`/env/${id}/v1/values/name`, headers);
      return response.ok ? response.json() : response.status;
    },
    listen: (id: string, headers = {}) =>
      openStream(`${relay.url}/env/${id}/ofrep/v1/events`, headers),
  };
}

describe('SIGHUP', () => {
  it("accepts both keys during a rotation, then ends the old key's streams", async () => {
    const withKeys = (...client: string[]) => ({
      main: { ...from('a.json'), keys: { client } },
    });
    const relay = await start(withKeys('old'));
    const bulk = (headers: object) =>
      relay.post('/ofrep/v1/evaluate/flags', {}, headers);
    const first = await bulk(key('old'));
    const [{ endpoint }] = (await first.json()).eventStreams;
    const byToken = await openStream(relay.url + endpoint.requestUri);
    const byKey = await relay.listen('main', key('old'));

    await relay.use(withKeys('old', 'new'));
    expect(await relay.nameIn('main', key('old'))).toBe('a');
    const kept = await relay.listen('main', key('new'));
    // A 304 would leave the client with the old key's stream address.
    const held = { 'If-None-Match': first.headers.get('etag') };
    expect((await bulk({ ...key('new'), ...held })).status).toBe(200);
    expect([byToken.ended, byKey.ended]).toEqual([false, false]);

    await relay.use(withKeys('new'));
    await expect.poll(() => byToken.ended && byKey.ended).toBe(true);
    expect(await relay.nameIn('main', key('old'))).toBe(401);
    expect((await relay.get(endpoint.requestUri)).status).toBe(401);
    relay.folder.write('a.json', named('edited'));
    await expect.poll(kept.messages).toHaveLength(1);
  });

  it('ends streams when an open environment gets keys, or a key is demoted', async () => {
    const relay = await start({ main: from('a.json') });
    const open = await relay.listen('main');
    await relay.use({ main: { ...from('a.json'), keys: { server: ['k'] } } });
    await expect.poll(() => open.ended).toBe(true);

    const asServer = await relay.listen('main', key('k'));
    expect(asServer.status).toBe(200);
    await relay.use({ main: { ...from('a.json'), keys: { client: ['k'] } } });
    await expect.poll(() => asServer.ended).toBe(true);
  });

  it('adds and removes environments', async () => {
    const relay = await start({ one: from('a.json') });
    const stream = await relay.listen('one');
    await relay.use({ two: from('b.json') });
    expect(await relay.nameIn('two')).toBe('b');
    expect(await relay.nameIn('one')).toBe(404);
    await expect.poll(() => stream.ended).toBe(true);
    expect(Object.keys((await relay.status()).sdks)).toEqual(['two']);
    expect(await relay.metrics()).not.toContain('environment="one"');
  });

  it('changes a source, and keeps flags and streams until the new one answers', async () => {
    const upstream = await startUpstream((_, out) => out.writeHead(500).end());
    const relay = await start({ main: from('a.json') });
    const stream = await relay.listen('main');
    const source = { type: 'http', url: upstream.url };
    await relay.use({ main: { source, poll_interval: 0.03 } });
    relay.folder.write('a.json', named('no longer followed'));
    await expect.poll(() => upstream.requests.length).toBeGreaterThan(2);
    expect(await relay.nameIn('main')).toBe('a');

    upstream.respondWith(documentResponder(named('remote')));
    await expect.poll(stream.messages).toHaveLength(1);
    expect(await relay.nameIn('main')).toBe('remote');
    await relay.use({ main: from('b.json') });
    expect(await relay.nameIn('main')).toBe('b');
  });

  it('tells streams and providers of new default attributes', async () => {
    const relay = await start({ main: from('a.json') });
    const stream = await relay.listen('main');
    const path = '/v1/flag/configuration';
    const etag = (await relay.get(path)).headers.get('etag');
    const default_user_attributes = { region: 'eu' };
    await relay.use({ main: { ...from('a.json'), default_user_attributes } });
    await expect.poll(stream.messages).toHaveLength(1);
    const response = await relay.get(path, { 'If-None-Match': etag });
    expect((await response.json()).defaultContext).toEqual({ region: 'eu' });
  });

  it('applies nothing of options that are invalid anywhere', async () => {
    const relay = await start({ main: from('a.json') });
    const stream = await relay.listen('main');
    for (const [other, cause] of [
      [{ ...from('a.json'), kyes: {} }, /Did you mean \\"keys/],
      [from('missing.json'), /missing\.json.*no such file/],
      [from('bad.json'), /bad\.json:1/],
    ] as const) {
      await relay.use({ main: from('b.json'), other });
      await expect.poll(relay.log).toMatch(cause);
      expect(await relay.nameIn('main')).toBe('a');
      expect(await relay.nameIn('other')).toBe(404);
    }
    relay.folder.write('a.json', named('edited'));
    await expect.poll(stream.messages).toHaveLength(1);
  });

  it('says which changes need a restart', async () => {
    const environments = { main: from('a.json') };
    const relay = await start(environments);
    await relay.reload({ environments, limits: { nesting: 9 } });
    expect(relay.log()).toContain('changes to limits need a restart');
  });
});

it('says at start and on SIGHUP which variables override the file, but not which flags do', async () => {
  const folder = temporaryFolder({
    'a.json': named('a'),
    'options.json': {
      data_dir: 'from-file',
      host: 'localhost',
      http: { port: 1 },
      grpc: { port: 0 },
      diag: { port: 0 },
      environments: { main: from('a.json') },
    },
  });
  const args = ['-c', 'options.json', '--port', '0', '--host', '127.0.0.1'];
  const relay = launch([process.execPath, command, ...args], {
    cwd: folder.path,
    env: { FLAGRELAY_DATA_DIR: 'from-variable' },
  });
  onTestFinished(async () => void (await relay.stop()));
  await relay.waitFor(/listening/);
  relay.child.kill('SIGHUP');
  await relay.waitFor(/options reloaded/);

  const warning =
    'options.json:1:2: data_dir is overridden by the variable FLAGRELAY_DATA_DIR';
  expect(
    relay.output.stderr.match(/[^"]* is overridden by the variable \w+/g),
  ).toEqual([warning, warning]);
  expect(relay.output.stderr).not.toMatch(/from-file|from-variable/);
});
