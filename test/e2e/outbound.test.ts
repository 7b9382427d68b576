// The relay's own requests, and git's, over HTTPS and through a proxy.
import { once } from 'node:events';
import { createServer } from 'node:https';
import { connect, type Socket } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { expect, it, onTestFinished } from 'vitest';
import { makeCertificate } from '../support/certificate.ts';
import { createRepository, gitResponder, plainGit } from '../support/git.ts';
import type { Relay } from '../support/process.ts';
import { reservePort } from '../support/redis.ts';
import {
  flagFile,
  startRelay,
  startUpstream,
  temporaryFolder,
} from '../support/relay.ts';
import { documentResponder } from '../support/upstream.ts';

const document = flagFile({ word: 'private' });

/** A host with a private CA, which serves the document and a repository of it. */
async function startHost() {
  const { path } = createRepository({ 'flags.json': document });
  const pem = makeCertificate('localhost');
  const server = createServer(pem, async (request, response) => {
    const respond = request.url?.startsWith('/.git')
      ? gitResponder(path, 'bot:token')
      : documentResponder(document);
    await respond(request, response, await buffer(request));
  });
  const port = await reservePort();
  await once(server.listen(port, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const ca = temporaryFolder().write('ca.pem', pem.cert);
  return {
    port,
    trust: { NODE_EXTRA_CA_CERTS: ca, GIT_SSL_CAINFO: ca },
    environments: {
      http: { source: { type: 'http', url: `https://localhost:${port}/f` } },
      git: {
        source: {
          type: 'git',
          url: `https://bot:token@localhost:${port}/.git`,
        },
      },
    },
  };
}

/** A proxy whose tunnels all lead to one port. It refuses plain requests. */
async function startProxy(port: number, credentials?: string) {
  const { url, server } = await startUpstream((_, response) =>
    response.writeHead(407).end('Who are you?'),
  );
  const expected = credentials && `Basic ${btoa(credentials)}`;
  const agents = new Set<string>();
  server.on('connect', ({ headers }, client: Socket) => {
    onTestFinished(() => void client.destroy());
    client.on('error', () => undefined);
    if (headers['proxy-authorization'] !== expected) {
      client.end(
        'HTTP/1.1 407 Who\r\nProxy-Authenticate: Basic\r\nConnection: close\r\n\r\n',
      );
      return;
    }
    agents.add(headers['user-agent']?.startsWith('git/') ? 'git' : 'http');
    const host = connect(port, '127.0.0.1').on('error', () => client.destroy());
    client.on('close', () => host.destroy()).write('HTTP/1.1 200 OK\r\n\r\n');
    client.pipe(host).pipe(client);
  });
  return { url, tunnelled: () => [...agents].sort() };
}

async function expectFlags(relay: Relay): Promise<void> {
  for (const id of ['http', 'git']) {
    const word = async (): Promise<unknown> =>
      (await relay.evaluate('word', {}, { 'x-configcat-sdkid': id })).value;
    await expect.poll(word, { message: id }).toBe('private');
  }
}

const reportOf = (relay: Relay, id: string) => async (): Promise<string> =>
  JSON.stringify((await relay.status()).sdks[id]);

it('does not trust a private CA unless told to', async () => {
  const { environments } = await startHost();
  const options = { environments };
  const doubting = await startRelay({ options, env: plainGit });
  await expect.poll(reportOf(doubting, 'http')).toContain('self-signed');
  await expect.poll(reportOf(doubting, 'git')).toMatch(/certificate/i);
});

it.each([
  ['http_proxy.url', 'http://me:%40100%@', 'me:@100%'],
  ['HTTPS_PROXY', 'token:@', 'token:'],
])('tunnels through %s, as "%shost:port"', async (name, start, credentials) => {
  const { port, environments, trust } = await startHost();
  const proxy = await startProxy(port, credentials);
  const url = proxy.url.replace('http://', start);
  const isOption = name === 'http_proxy.url';
  await expectFlags(
    await startRelay({
      options: { environments, http_proxy: isOption ? { url } : {} },
      env: { ...plainGit, ...trust, ...(!isOption && { [name]: url }) },
    }),
  );
  expect(proxy.tunnelled()).toEqual(['git', 'http']);
});

it('goes straight to a host in NO_PROXY', async () => {
  const { port, environments, trust } = await startHost();
  const proxy = await startProxy(port);
  const variables = { HTTPS_PROXY: proxy.url, NO_PROXY: 'localhost' };
  const env = { ...plainGit, ...trust, ...variables };
  await expectFlags(await startRelay({ options: { environments }, env }));
  expect(proxy.tunnelled()).toEqual([]);
});

it("names a proxy's refusal, but not its password", async () => {
  const { port, environments } = await startHost();
  const proxy = await startProxy(port, 'me:right');
  const plain = { source: { type: 'http', url: `http://127.0.0.1:${port}` } };
  const relay = await startRelay({
    options: {
      environments: { ...environments, plain },
      http_proxy: { url: proxy.url.replace('//', '//me:mistaken@') },
    },
    env: plainGit,
  });
  for (const id of ['http', 'git', 'plain']) {
    await expect.poll(reportOf(relay, id)).toMatch(/[ (]407\b/);
  }
  expect(JSON.stringify([await relay.status(), relay.output])).not.toContain(
    'mistaken',
  );
});
