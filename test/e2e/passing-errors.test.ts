// Errors whose cause passes by itself must not outlast it.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { Agent, request as httpRequest } from 'node:http';
import { text } from 'node:stream/consumers';
import { connect } from 'node:tls';
import { expect, it, onTestFinished } from 'vitest';
import { admin } from '../support/admin.ts';
import { makeCertificate } from '../support/certificate.ts';
import { startCollector } from '../support/collector.ts';
import {
  collectorPath,
  idsOf,
  numbered,
  toWebhook,
} from '../support/events.ts';
import { createRepository, plainGit } from '../support/git.ts';
import type { Relay } from '../support/process.ts';
import { flagFile, serveDocument, startRelay } from '../support/relay.ts';
import { describeWith, findProgram } from '../support/requirements.ts';
import { observeSource } from '../support/source.ts';

/** Lets the relay open only `spare` more files. Returns a function that undoes it. */
function limitFiles({ child: { pid } }: Pick<Relay, 'child'>, spare: number) {
  const prlimit = (...args: string[]) =>
    execFileSync('prlimit', ['--pid', String(pid), ...args])
      .toString()
      .trim();
  const before = prlimit('--nofile', '--output=SOFT', '--noheadings');
  const used = new Set(readdirSync(`/proc/${pid}/fd`).map(Number));
  let limit = 0;
  for (let left = spare; left > 0; limit++) if (!used.has(limit)) left--;
  prlimit(`--nofile=${limit}:`);
  return () => void prlimit(`--nofile=${before}:`);
}

/** Requests over one connection, which is open before files run out. */
async function keepConnection({ url }: Pick<Relay, 'url'>) {
  const agent = new Agent({ keepAlive: true, maxSockets: 1 });
  onTestFinished(() => agent.destroy());
  const request = async (path: string, body?: object) => {
    const sent = httpRequest(url + path, {
      agent,
      method: body ? 'POST' : 'GET',
    });
    const [response] = await once(sent.end(JSON.stringify(body)), 'response');
    await text(response);
    return response.statusCode;
  };
  await request('/v1/values');
  return request;
}

describeWith(
  { prlimit: findProgram('prlimit') },
  'after running out of file descriptors',
  () => {
    it('a file whose worker could not start is parsed again', async () => {
      const source = { type: 'file', path: 'flags.yml', polling: true };
      const relay = observeSource(
        await startRelay({
          files: { 'flags.yml': flagFile({ a: 1 }) },
          options: { environments: { main: { source, poll_interval: 0.1 } } },
        }),
      );
      const restore = limitFiles(relay, 1);
      // A file of this size is parsed in a worker, which needs several descriptors.
      relay.folder.replace(
        'flags.yml',
        `flagrelay: 1\nflags: {a: 2}\n#${' '.repeat(70_000)}`,
      );
      await expect.poll(relay.log).toMatch(/cannot load flags.*EMFILE/);
      restore();
      await relay.reaches({ a: 2 });
    });

    it('the console is read again', async () => {
      const relay = await serveDocument(flagFile({}), {}, { admin });
      const request = await keepConnection(relay);
      const restore = limitFiles(relay, 0);
      expect(await request('/console/main.js')).toBe(500);
      restore();
      expect(await request('/console/main.js')).toBe(200);
    });

    it('the HTTP client is loaded again', async () => {
      const receiver = await startCollector();
      const events = { exporters: [toWebhook(receiver.url)] };
      const relay = await serveDocument(flagFile({}), {}, { events });
      const request = await keepConnection(relay);
      const restore = limitFiles(relay, 0);
      expect(await request(collectorPath, { events: numbered('a', 1) })).toBe(
        200,
      );
      await expect.poll(relay.log).toContain('cannot export events');
      restore();
      await expect.poll(() => idsOf(receiver.events)).toEqual(['a0']);
    });

    it('a renewed certificate is read again', async () => {
      const [old, renewed] = ['a.test', 'a.test'].map(makeCertificate);
      const relay = await startRelay({
        files: { 'flags.json': flagFile({}), 'a.pem': old.cert + old.key },
        options: {
          environments: {
            main: { source: { type: 'file', path: 'flags.json' } },
          },
          tls: {
            enabled: true,
            certificates: [{ cert: 'a.pem', key: 'a.pem' }],
          },
        },
      });
      const restore = limitFiles(relay, 0);
      relay.folder.replace('a.pem', renewed.cert + renewed.key);
      await expect
        .poll(relay.log)
        .toMatch(/old certificates stay in use.*EMFILE/);
      restore();
      await expect
        .poll(async () => {
          const socket = connect({
            host: '127.0.0.1',
            port: relay.ports.http,
            rejectUnauthorized: false,
          });
          await once(socket, 'secureConnect');
          const presented = String(socket.getPeerX509Certificate());
          socket.destroy();
          return presented;
        })
        .toBe(renewed.cert);
    });
  },
);

it.each(['file', 'git'])(
  'a %s source loads a document once it fits in memory',
  async (type) => {
    const repository = createRepository({ 'flags.json': flagFile({ a: 1 }) });
    const source =
      type === 'git'
        ? { type, url: repository.path, path: 'flags.json' }
        : { type, path: `${repository.path}/flags.json` };
    const relay = observeSource(
      await startRelay({
        options: { environments: { main: { source, poll_interval: 0.1 } } },
        env: {
          ...plainGit,
          NODE_OPTIONS: '--max-old-space-size=64',
        },
      }),
    );
    const flags = Object.fromEntries(
      Array.from({ length: 40_000 }, (_, index) => [`f${index}`, 1]),
    );
    repository.replace('flags.json', flagFile({ ...flags, a: 2 }));
    repository.commit({});
    await relay.complains(/not enough memory/);
    repository.replace('flags.json', flagFile({ a: 2 }));
    repository.commit({});
    await expect.poll(async () => (await relay.evaluate('a')).value).toBe(2);
  },
);
