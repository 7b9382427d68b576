import { once } from 'node:events';
import { renameSync } from 'node:fs';
import { Agent, request, type IncomingMessage } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { expect, it } from 'vitest';
import { WebSocket } from 'ws';
import { contextOf, documents } from '../bench/load/documents.ts';
import { sseData } from '../support/configcat.ts';
import { collectorPath, numbered, toFiles } from '../support/events.ts';
import { grpcClient, toStruct } from '../support/grpc.ts';
import { capped, measure, mebibyte, type Reading } from '../support/memory.ts';
import type { Relay } from '../support/process.ts';
import { startRelay } from '../support/relay.ts';

const seconds = Number(process.env.SOAK_SECONDS ?? 16);
if (!(seconds > 0)) throw new Error('SOAK_SECONDS must be a positive number.');
// A long run has more rounds, so that it shows where resident memory settles.
const rounds = Math.max(8, Math.round(seconds / 30));
// Compiled code and caches grow during the first ones.
const warmRounds = Math.floor(rounds / 2);

const headers = { 'x-api-key': 'kept' };
const bulkPath = '/ofrep/v1/evaluate/flags';

function documentOf(edition: number) {
  const { flags } = documents.flagrelay(50);
  // A key that never comes again shows whatever is kept by key.
  return { flagrelay: 1, flags: { ...flags, edition, [`new-${edition}`]: 1 } };
}

/** Each edition has a key and an environment that the next one lacks. */
function optionsOf(edition: number) {
  const source = { type: 'file', path: 'flags/flags.json' };
  return {
    data_dir: 'data',
    events: {
      // The open segment keeps its batches' keys, and a small spool has small ones.
      spool_bytes: 8 * mebibyte,
      // Pages of the table of ids become resident as ids land in them. The default's
      // 32 MiB would take minutes to fill, and look like a leak.
      retry_window: 1000,
      exporters: [{ ...toFiles, rotate_bytes: mebibyte, max_files: 2 }],
    },
    environments: {
      main: {
        source,
        keys: { server: ['kept', `key-${edition}`] },
        rate_limit: { per_second: 1e6 },
      },
      [`passing-${edition}`]: { source, keys: { server: ['passing'] } },
    },
  };
}

/** What callers do. Each action checks its answer, and `index` never repeats. */
function connect(relay: Relay) {
  const agent = new Agent({ keepAlive: true });
  const grpc = grpcClient(relay.ports.grpc);
  async function send(path: string, body?: string | Buffer, more = {}) {
    const method = body === undefined ? 'GET' : 'POST';
    const options = { method, agent, headers: { ...headers, ...more } };
    const sent = request(relay.url + path, options).end(body);
    return (await once(sent, 'response'))[0] as IncomingMessage;
  }
  async function ask(status: number, ...call: Parameters<typeof send>) {
    const response = await send(...call);
    const answer = await text(response);
    expect(response.statusCode, answer).toBe(status);
  }
  async function listen(path: string) {
    const stream = await send(path);
    expect(stream.statusCode).toBe(200);
    await once(stream, 'data');
    await sleep(20);
    stream.destroy();
  }
  const bodyOf = (index: number) =>
    JSON.stringify({ context: contextOf(index) });

  const requests = async (index: number) => {
    await ask(200, `${bulkPath}/flag-${index % 50}`, bodyOf(index));
    await ask(200, bulkPath, bodyOf(index), { 'accept-encoding': 'gzip' });
    await ask(404, `${bulkPath}/missing-${index}`, bodyOf(index));
    await ask(401, bulkPath, '{}', { 'x-api-key': `wrong-${index}` });
    await ask(400, bulkPath, '{');
    await ask(200, bulkPath, gzipSync(bodyOf(index).padEnd(50_000)), {
      'content-encoding': 'gzip',
    });
    await ask(200, '/v1/flag/configuration');
    const events = numbered(`${index}-`, 5);
    await ask(200, collectorPath, JSON.stringify({ events }));
    const call = { flagKey: 'flag-1', context: toStruct(contextOf(index)) };
    expect(await grpc.call('v2/ResolveBoolean', call, headers)).toMatchObject({
      value: expect.any(Boolean),
    });
  };
  const streams = async (index: number) => {
    const user = { Identifier: `user-${index}` };
    const socket = new WebSocket(`${relay.url}/ws/v1/flag/change?apiKey=kept`);
    // Node closes an HTTP/2 connection that cancels a thousand calls in a rush.
    const listener = grpcClient(relay.ports.grpc);
    const { call } = listener.stream('v2/EventStream', {}, headers);
    await Promise.all([
      once(socket, 'open'),
      once(call, 'data'),
      listen('/ofrep/v1/events'),
      listen(`/sse/main/eval-all/${sseData({ user })}`),
    ]);
    socket.terminate();
    call.cancel();
    listener.close();
  };
  let edition = 0;
  const reloads = async (index: number) => {
    edition = index;
    const draft = relay.folder.write('draft.json', documentOf(edition));
    renameSync(draft, join(relay.folder.path, 'flags/flags.json'));
    await relay.reload(optionsOf(edition));
    await expect
      .poll(async () => text(await send('/v1/values/edition')))
      .toContain(String(edition));
  };
  const close = () => {
    agent.destroy();
    grpc.close();
  };
  return { actions: { requests, streams, reloads }, close };
}

/** Waits until no stream is left and two readings agree, and gives the last. */
async function atRest(relay: Relay) {
  const openStreams = async () => {
    const sent = request(`${relay.diagUrl}/metrics`, { agent: false }).end();
    const metrics = await text((await once(sent, 'response'))[0]);
    expect(metrics).toContain('flagrelay_open_streams');
    return metrics.match(/^flagrelay_open_streams\S* [1-9].*/gm);
  };
  await expect.poll(openStreams).toBeNull();
  let reading = await measure(relay);
  const isSettled = async () => {
    const before = reading;
    reading = await measure(relay);
    const { handles, descriptors } = reading;
    return handles === before.handles && descriptors === before.descriptors;
  };
  await expect.poll(isSettled).toBe(true);
  return reading;
}

it(
  'keeps memory and handles flat under traffic, stream churn and reloads',
  { timeout: (seconds + 180) * 1000 },
  async () => {
    const relay = await startRelay({
      files: { 'flags/flags.json': documentOf(0) },
      options: optionsOf(0),
      env: capped(128),
    });
    const counts = { requests: 0, streams: 0, reloads: 0 };
    const callers = { requests: 4, streams: 4, reloads: 1 };
    const readings: Reading[] = [];
    while (readings.length < rounds) {
      const { actions, close } = connect(relay);
      const end = performance.now() + (seconds * 1000) / rounds;
      const repeat = async (name: string) => {
        do await actions[name](++counts[name]);
        while (performance.now() < end);
      };
      await Promise.all(
        Object.entries(callers).flatMap(([name, length]) =>
          Array.from({ length }, () => repeat(name)),
        ),
      ).finally(close);
      readings.push(await atRest(relay));
    }
    if (process.env.SOAK_SECONDS) {
      console.table(readings);
      console.log(counts);
    }

    // A leak raises the floor; what a reading happens to catch in flight does not.
    const growthOf = (name: keyof Reading) => {
      const values = readings.slice(warmRounds).map((it) => it[name]);
      return Math.min(...values.slice(-2)) - Math.min(...values.slice(0, 2));
    };
    expect.soft(growthOf('heap'), 'heap').toBeLessThan(mebibyte);
    expect.soft(growthOf('buffers'), 'buffers').toBeLessThan(mebibyte);
    expect.soft(growthOf('sockets'), 'sockets').toBeLessThanOrEqual(2);
    expect.soft(growthOf('handles'), 'handles').toBeLessThanOrEqual(2);
    expect.soft(growthOf('descriptors'), 'descriptors').toBeLessThanOrEqual(2);
    expect(relay.log()).not.toMatch(/"level":"error"|Warning/);
    // A timer or socket that is left over would keep it from ending.
    relay.child.kill('SIGTERM');
    await expect.poll(() => relay.child.exitCode).toBe(0);
  },
);
