import { createServer } from 'node:net';
import { describe, expect, it, onTestFinished } from 'vitest';
import { connectGrpc } from '../support/configcat.ts';
import { command, launch, type Relay } from '../support/process.ts';
import {
  flagFile,
  runCommand,
  serveDocument,
  startRelay,
  temporaryFolder,
} from '../support/relay.ts';
import { openSocket, startSilentServer } from '../support/socket.ts';
import { openStream } from '../support/stream.ts';

const document = flagFile({ a: 1 });
// Longer than a test may take, so that an exit shows nothing was waited out.
const patient = {
  shutdown: { timeout: 3600 },
  limits: { body_timeout: 3600, upstream_timeout: 3600 },
};

/** A request that the relay has begun, and whose two-byte body is not sent. */
async function beginRequest({ ports }: Pick<Relay, 'ports'>) {
  const connection = await openSocket(ports.http);
  connection.startPost(
    '/ofrep/v1/evaluate/flags/a',
    'Content-Length: 2',
    'Expect: 100-continue',
  );
  await expect.poll(connection.statuses).toEqual([100]);
  return connection;
}

describe('stopping', () => {
  it.each(['SIGTERM', 'SIGINT'] as const)(
    'on %s finishes the request in flight, ends streams, and exits with 0',
    async (signal) => {
      const relay = await serveDocument(document, {}, patient);
      const stream = await openStream(`${relay.url}/ofrep/v1/events`);
      const request = await beginRequest(relay);

      const exited = relay.stop(signal);
      await expect.poll(() => stream.ended).toBe(true);
      expect(stream.text).toMatch(/retry: \d+\n\n$/);
      request.socket.write('{}');
      expect(await exited).toBe(0);
      await expect
        .poll(() => request.text)
        .toMatch(/200 OK.*Connection: close.*"value":1/s);
    },
  );

  it('lets a slow reader have the whole of a large response', async () => {
    const large = `${'a'.repeat(16_000_000)}end`;
    const relay = await serveDocument(flagFile({ large }), {}, patient);
    const stream = await openStream(`${relay.url}/ofrep/v1/events`);
    const download = await openStream(`${relay.url}/v1/values/large`);
    download.response.pause();

    const exited = relay.stop('SIGTERM');
    await expect.poll(() => stream.ended).toBe(true);
    download.response.resume();
    await expect.poll(() => download.ended).toBe(true);
    expect(download.text.length).toBe(large.length + 2);
    expect(await exited).toBe(0);
  });

  it('waits for no idle connection, timer, watcher or silent source', async () => {
    const silent = await startSilentServer();
    const schedule = [{ serve: 'off' }, { from: '2999-01-01', serve: 'on' }];
    const remote = (scheme: string) => ({
      source: { type: 'http', url: `${scheme}://127.0.0.1:${silent.port}` },
    });
    const relay = await startRelay({
      files: { 'flags.json': flagFile({ a: { default: { schedule } } }) },
      options: {
        ...patient,
        environments: {
          file: { source: { type: 'file', path: 'flags.json' } },
          request: remote('http'),
          handshake: remote('https'),
        },
      },
    });
    // Browsers and pools connect before they have anything to ask.
    await openSocket(relay.ports.http);
    await openSocket(relay.ports.diag);
    await relay.evaluate('a', {}, { 'X-ConfigCat-SdkId': 'file' });
    await relay.metrics();
    await expect.poll(() => silent.sockets.length).toBe(2);
    expect(await relay.stop('SIGTERM')).toBe(0);
    expect(relay.log()).not.toContain('"level":"error"');
  });

  it('cuts off a request that outlasts shutdown.timeout', async () => {
    const options = { ...patient, shutdown: { timeout: 0.2 } };
    const relay = await serveDocument(document, {}, options);
    await beginRequest(relay);
    expect(await relay.stop('SIGTERM')).toBe(0);
  });

  it('fails readiness first, and serves on for shutdown.delay', async () => {
    const options = { shutdown: { delay: 3600 } };
    const relay = await serveDocument(document, {}, options);
    relay.child.kill('SIGTERM');
    await expect
      .poll(async () => (await fetch(`${relay.diagUrl}/readyz`)).status)
      .toBe(503);
    relay.child.kill('SIGHUP');
    expect((await relay.evaluate('a')).value).toBe(1);
  });
});

it.each(['http', 'grpc', 'diag'])(
  'fails to start, whole, when the %s port is taken',
  async (section) => {
    const taken = await startSilentServer();
    const url = `http://127.0.0.1:${taken.port}`;
    const folder = temporaryFolder({
      'flags.json': document,
      'options.json': {
        ...patient,
        host: '127.0.0.1',
        http: { port: 0 },
        grpc: { port: 0 },
        diag: { port: 0 },
        [section]: { port: taken.port },
        environments: {
          file: { source: { type: 'file', path: 'flags.json' } },
          remote: { source: { type: 'http', url } },
        },
      },
    });
    const { status, stderr } = await runCommand(['-c', 'options.json'], {
      cwd: folder.path,
    });
    expect(status).toBe(1);
    expect(stderr).toContain(
      `port ${taken.port} of 127.0.0.1: it is in use. Change host or ${section}.port`,
    );
    expect(stderr).not.toMatch(/^\s+at /m);
  },
);

it('takes a free port for a second "flagrelay serve PATH", and prints it', async () => {
  const args = [command, 'serve', 'examples/flags.yml', '--port', '0'];
  const env = { FLAGRELAY_DIAG_PORT: '0' };
  // Whether this or another program gets the usual port, it is taken.
  const squatter = createServer().on('error', () => undefined);
  onTestFinished(() => void squatter.close());
  squatter.listen(50051, '127.0.0.1');
  const running = launch([process.execPath, ...args], { env });
  onTestFinished(async () => void (await running.stop()));
  const [, port] = await running.waitFor(/gRPC +127\.0\.0\.1:(\d+)\n/);
  const grpc = connectGrpc({ ports: { grpc: Number(port) } });
  expect(await grpc.call('health/Check')).toEqual({ status: 'SERVING' });
});
