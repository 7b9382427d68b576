import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  closeSync,
  constants,
  openSync,
  readFileSync,
  writeSync,
} from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { diskNeeds, temporaryDisk } from '../support/disk.ts';
import { collectorPath, idsOf, numbered } from '../support/events.ts';
import { cleanEnvironment, command, launch } from '../support/process.ts';
import { flagFile, startRelay, temporaryFolder } from '../support/relay.ts';
import { describeWith, findProgram } from '../support/requirements.ts';
import { startSilentServer } from '../support/socket.ts';

// Each webhook logs the environment's id, so a long one fills the log quickly.
const id = 'e'.repeat(8000);
const files = { 'flags.json': flagFile({ a: 1 }) };
const options = {
  log: { level: 'info', format: 'json' },
  environments: { [id]: { source: { type: 'file', path: 'flags.json' } } },
};
const exporting = {
  ...options,
  data_dir: 'data',
  events: {
    exporters: [{ type: 'log', flush_interval: 0.01 }],
    shutdown_timeout: 0.1,
  },
};
/** Several times what a pipe holds. */
const events = numbered('a', 100).map((event) => ({
  ...event,
  value: 'v'.repeat(8000),
}));

const request = (url: string, init = {}) =>
  fetch(url, { ...init, signal: AbortSignal.timeout(15_000) });

/** Makes the relay log 2 MiB, and checks that it serves all the while. */
async function flood({ url }: { url: string }, count = 256) {
  for (let sent = 0; sent < count; sent++) {
    expect((await request(`${url}/hook/${id}`)).status).toBe(200);
  }
  expect(await (await request(`${url}/v1/values`)).json()).toEqual({ a: 1 });
}

async function collect({ url }: { url: string }) {
  const body = JSON.stringify({ events });
  const response = await request(url + collectorPath, { method: 'POST', body });
  expect(response.status).toBe(200);
}

async function countDropped({ diagUrl }: { diagUrl: string }) {
  const metrics = await (await request(`${diagUrl}/metrics`)).text();
  return Number(/^flagrelay_log_lines_dropped_total (\d+)/m.exec(metrics)?.[1]);
}

const findEventIds = (log: string) =>
  [...log.matchAll(/^\{.*"msg":"event"\}$/gm)].map(
    ([line]) => JSON.parse(line).event.id,
  );

/** Starts the command with its output on these descriptors. */
function spawnRelay(args: string[], stdout, stderr, given: object = options) {
  const anyPort = { port: 0 };
  const ports = { http: anyPort, grpc: anyPort, diag: anyPort };
  const folder = temporaryFolder({
    ...files,
    'options.json': { ...given, ...ports, host: '127.0.0.1' },
  });
  const child = spawn(process.execPath, [command, ...args], {
    cwd: folder.path,
    env: cleanEnvironment({
      FLAGRELAY_GRPC_PORT: '0',
      FLAGRELAY_DIAG_PORT: '0',
    }),
    stdio: ['ignore', stdout, stderr],
  });
  const exited = once(child, 'exit').then(([status]) => status);
  onTestFinished(async () => {
    child.kill('SIGKILL');
    await exited;
  });
  return { child, exited };
}

function open(path: string, flags: string | number) {
  const fd = openSync(path, flags);
  onTestFinished(() => closeSync(fd));
  return fd;
}

async function findFreePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** Runs the quick start, which writes to both outputs, until it has served. */
async function expectToServe(stdout, stderr) {
  const port = await findFreePort();
  const relay = spawnRelay(
    ['serve', 'flags.json', '--port', String(port)],
    stdout,
    stderr,
  );
  await expect
    .poll(async () =>
      (await request(`http://127.0.0.1:${port}/v1/values`)).json(),
    )
    .toEqual({ a: 1 });
  relay.child.kill('SIGTERM');
  await expect.poll(() => relay.child.exitCode).toBe(0);
}

describe('a reader of the log', () => {
  it('that stalls costs only counted lines, and is told of them', async () => {
    const relay = await startRelay({ files, options });
    relay.child.stderr.pause();
    await flood(relay);
    const dropped = await countDropped(relay);
    expect(dropped).toBeGreaterThan(0);

    relay.child.stderr.resume();
    await expect
      .poll(() =>
        relay.log().includes(`works again, but ${dropped} lines were dropped`),
      )
      .toBe(true);
    expect(relay.log().match(/webhook received/g)).toHaveLength(256 - dropped);
  });

  it('that stalls does not hold up the exit, and its events come after a restart', async () => {
    const folder = temporaryFolder(files);
    const first = await startRelay({ folder, options: exporting });
    first.child.stderr.pause();
    await collect(first);
    await flood(first, 5);
    first.child.kill('SIGTERM');
    await expect.poll(() => first.child.exitCode).toBe(0);
    first.child.stderr.resume();
    await first.exited;

    const second = await startRelay({ folder, options: exporting });
    await expect
      .poll(() => [...new Set(findEventIds(`${first.log()}\n${second.log()}`))])
      .toEqual(idsOf(events));
  });

  it('that is only late still gets the last lines', async () => {
    const relay = await startRelay({ files, options });
    relay.child.stderr.pause();
    await flood(relay, 80);
    const exited = relay.stop('SIGTERM');
    await expect
      .poll(() =>
        fetch(relay.url).then(
          () => 'open',
          () => 'closed',
        ),
      )
      .toBe('closed');
    relay.child.stderr.resume();
    expect(await exited).toBe(0);
    expect(relay.log().slice(-100)).toContain('"msg":"stopping"');
  });

  it('that has gone leaves the relay serving, and its events in the spool', async () => {
    const relay = await startRelay({ files, options: exporting });
    relay.child.stderr.destroy();
    await flood(relay, 5);
    await collect(relay);
    await expect
      .poll(async () => (await relay.status()).events.exporters.log)
      .toMatchObject({ waiting: 100, error: expect.stringContaining('EPIPE') });
    expect(await relay.stop('SIGTERM')).toBe(0);
  });
});

it('serves with outputs that are not open for writing', async () => {
  const fd = open(command, 'r');
  await expectToServe(fd, fd);
});

describeWith(
  { mkfifo: findProgram('mkfifo') },
  'with a pipe that is full from the start',
  () => {
    function openFullPipe() {
      const path = join(temporaryFolder().path, 'pipe');
      execFileSync('mkfifo', [path]);
      const fd = open(path, constants.O_RDWR | constants.O_NONBLOCK);
      expect(() => {
        for (let count = 0; count < 1000; count++)
          writeSync(fd, id.slice(0, 4096));
      }).toThrow(/EAGAIN/);
      return fd;
    }

    it('the relay serves and stops', async () => {
      const fd = openFullPipe();
      await expectToServe(fd, fd);
    });

    it('a failed start ends', async () => {
      const { port } = await startSilentServer();
      const args = ['-c', 'options.json', '--port', String(port)];
      const { child } = spawnRelay(args, 'ignore', openFullPipe());
      await expect.poll(() => child.exitCode).toBe(1);
    });
  },
);

describeWith(
  {
    "util-linux's script":
      process.platform === 'linux' && findProgram('script'),
  },
  'on a terminal',
  () => {
    it('the relay serves while Ctrl-S holds its output', async () => {
      const anyPort = { port: 0 };
      const ports = { http: anyPort, grpc: anyPort, diag: anyPort };
      const folder = temporaryFolder({
        ...files,
        'options.json': { ...options, ...ports, host: '127.0.0.1' },
      });
      const line = 'exec "$NODE" "$RELAY" -c options.json';
      const terminal = launch(['script', '-qc', line, '/dev/null'], {
        cwd: folder.path,
        env: { NODE: process.execPath, RELAY: command },
      });
      // Closing the terminal sends only SIGHUP, so the relay is ended by its id.
      onTestFinished(async () => {
        const { pid } = terminal.child;
        const relayPid = readFileSync(
          `/proc/${pid}/task/${pid}/children`,
          'utf8',
        );
        if (relayPid) process.kill(Number(relayPid), 'SIGKILL');
        await terminal.stop();
      });
      const [, http, diag] = await terminal.waitFor(
        /"http":(\d+).*"diag":(\d+),/,
      );
      terminal.child.stdin.write('\x13');
      await flood({ url: `http://127.0.0.1:${http}` });
      expect(
        await countDropped({ diagUrl: `http://127.0.0.1:${diag}` }),
      ).toBeGreaterThan(0);
    });
  },
);

describeWith(diskNeeds(), 'on a full disk', () => {
  it('the banner does not end the relay', async () => {
    const disk = temporaryDisk(64);
    disk.fill();
    await expectToServe(open(join(disk.path, 'out'), 'a'), 'ignore');
  });

  it('the relay serves, and writes each event once when there is room', async () => {
    const disk = temporaryDisk();
    const path = join(disk.path, 'log');
    spawnRelay(['-c', 'options.json'], 'ignore', open(path, 'a'), exporting);
    const log = () => readFileSync(path, 'utf8');
    await expect.poll(log).toContain('"listening"');
    const ports = JSON.parse(/^.*"listening".*$/m.exec(log())![0]);
    const relay = {
      url: `http://127.0.0.1:${ports.http}`,
      diagUrl: `http://127.0.0.1:${ports.diag}`,
    };

    disk.fill();
    await collect(relay);
    await flood(relay);
    await expect
      .poll(
        async () =>
          (await (await request(`${relay.diagUrl}/status`)).json()).events
            .exporters.log,
      )
      .toMatchObject({
        waiting: 100,
        error: expect.stringContaining('ENOSPC'),
      });
    const dropped = await countDropped(relay);

    disk.repair();
    await expect.poll(() => findEventIds(log())).toEqual(idsOf(events));
    const entries = log()
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect(entries.filter((entry) => 'dropped' in entry)).toMatchObject([
      { level: 'warn', dropped },
    ]);
  });
});
