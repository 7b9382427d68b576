// Batches of events share `limits.buffered_bytes` with evaluation.
import { createHash } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { expect, it } from 'vitest';
import { admin, adminOf } from '../support/admin.ts';
import { connectGrpc } from '../support/configcat.ts';
import {
  collectorPath,
  featureEvent,
  startCollecting,
  toFiles,
} from '../support/events.ts';
import { toStruct } from '../support/grpc.ts';
import { capped, measure, mebibyte } from '../support/memory.ts';
import type { Relay } from '../support/process.ts';
import { flagFile } from '../support/relay.ts';
import { openSocket } from '../support/socket.ts';
import { openStream } from '../support/stream.ts';

const big = 'x'.repeat(200_000);
const context = { padding: 'x'.repeat(50_000) };

function serve(limits: object = {}) {
  return startCollecting(
    { exporters: [toFiles] },
    {
      files: { 'flags.json': flagFile({ a: 1, big }) },
      options: { admin, limits: { body_timeout: 60, ...limits } },
      env: capped(256),
    },
  );
}

/** Sends the start of a chunked batch, and leaves it open. */
async function startUpload(relay: Relay, size: number) {
  const upload = await openSocket(relay.ports.http);
  upload.startPost(collectorPath, 'Transfer-Encoding: chunked');
  const chunk = `${size.toString(16)}\r\n${'{"events":[]}'.padEnd(size)}\r\n`;
  await new Promise((sent) => upload.socket.write(chunk, sent));
  return Object.assign(upload, { end: () => upload.socket.write('0\r\n\r\n') });
}

async function expectEvaluation(relay: Relay) {
  expect((await relay.evaluate('a')).value).toBe(1);
  expect((await relay.evaluate('big', context)).value).toBe(big);
  const bulk = await relay.post('/ofrep/v1/evaluate/flags', { context });
  expect([bulk.status, (await bulk.json()).flags?.length]).toEqual([200, 2]);

  const grpc = connectGrpc(relay);
  expect(
    await grpc.call('v1/ResolveAll', { context: toStruct(context) }),
  ).toHaveProperty('flags.big.stringValue', big);
  const { messages } = grpc.stream('configcat/EvalAllFlagsStream');
  const sse = await openStream(`${relay.url}/sse/default/eval-all`);
  await expect.poll(() => messages).toHaveLength(1);

  const flag = { key: 'added', default: 'on', description: context.padding };
  expect((await adminOf(relay)('POST', '/flags', flag)).status).toBe(201);
  await expect.poll(() => sse.text.includes('"added"')).toBe(true);
  await expect.poll(() => messages).toHaveLength(2);
}

it('takes six gzip batches that are sent at once', async () => {
  const relay = await serve();
  const bodies = Array.from({ length: 6 }, (_, batch) => {
    const events = Array.from({ length: 4500 }, (_, index) =>
      featureEvent(createHash('md5').update(`${batch} ${index}`).digest('hex')),
    );
    return gzipSync(JSON.stringify({ events }));
  });
  expect(bodies[0].length).toBeGreaterThan(80_000);
  const headers = { 'Content-Encoding': 'gzip' };
  const answers = await Promise.all(
    bodies.map(async (body) => {
      const init = { method: 'POST', headers, body };
      return (await fetch(relay.url + collectorPath, init)).json();
    }),
  );
  expect(answers).toMatchObject(Array(6).fill({ ingestedContentCount: 4500 }));
});

it('evaluates, and takes more events, while two chunked uploads are open', async () => {
  const relay = await serve();
  const uploads = [
    await startUpload(relay, 20_000),
    await startUpload(relay, 20_000),
  ];
  await measure(relay);
  await expectEvaluation(relay);
  uploads.push(await startUpload(relay, 20_000));
  for (const { end } of uploads) end();
  await expect
    .poll(() => uploads.flatMap(({ statuses }) => statuses()))
    .toEqual([200, 200, 200]);
});

it.each([
  ['many uploads fill their share', 16, mebibyte / 4],
  ['one upload is larger than the whole limit', 1, 12 * mebibyte],
])('evaluates while %s', async (_, count, size) => {
  const relay = await serve({ buffered_bytes: 8 * mebibyte });
  const before = await measure(relay);
  const uploads = [];
  while (uploads.length < count) uploads.push(await startUpload(relay, size));
  const held = async () => (await measure(relay)).buffers - before.buffers;
  await expect.poll(held).toBeGreaterThan(count * size - 250_000);

  const refused = await startUpload(relay, 4 * mebibyte);
  await expect
    .poll(() => refused.text)
    .toMatch(/ 503 .*limits.buffered_bytes/s);
  await expect.poll(held).toBeLessThan(count * size + 2 * mebibyte);
  await expectEvaluation(relay);

  for (const { end } of uploads) end();
  await expect
    .poll(() => uploads.flatMap(({ statuses }) => statuses()))
    .toEqual(Array(count).fill(200));
  const batch = '{"events":[]}'.padEnd(mebibyte);
  expect((await relay.post(collectorPath, batch)).status).toBe(200);
});
