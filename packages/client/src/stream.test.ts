import { once } from 'node:events';
import { createServer } from 'node:http';
import { describe, expect, it, onTestFinished } from 'vitest';
import { followStream, toStreamResponse } from './stream.ts';

const sse = { 'Content-Type': 'text/event-stream' };

/** Follows a server that gives `answers` in turn, and then a quiet stream. */
async function follow(answers, options = {}) {
  const seen = { requests: [], messages: [], causes: [], hungUp: 0 };
  const server = createServer((request, response) => {
    const answer = answers[seen.requests.length];
    seen.requests.push({ at: performance.now(), headers: request.headers });
    response.on('close', () => seen.hungUp++);
    if (answer) answer(response);
    else response.writeHead(200, sse).write('data: last\n\n');
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const url = `http://127.0.0.1:${server.address().port}`;
  const stop = new AbortController();
  const done = followStream({
    connect: async (headers, signal) =>
      toStreamResponse(await fetch(url, { headers, signal })),
    onMessage: ({ data }) => seen.messages.push(data),
    onClose: (cause) => seen.causes.push(cause.message),
    timeoutMs: 20_000,
    maxBackoffMs: 10,
    signal: stop.signal,
    ...options,
  });
  onTestFinished(() => {
    stop.abort();
    server.close().closeAllConnections();
  });
  await expect.poll(() => seen.messages).toContain('last');
  return { seen, stop, done };
}

describe('followStream', () => {
  it('reconnects with the id of the last whole event', async () => {
    const { seen } = await follow([
      (response) =>
        response.writeHead(200, sse).end('id: 1\ndata: a\n\nid: 2\ndata: b'),
      (response) => response.writeHead(500).end(),
    ]);
    expect(seen.messages).toEqual(['a', 'last']);
    expect(
      seen.requests.map(({ headers }) => headers['last-event-id']),
    ).toEqual([undefined, '1', '1']);
  });

  it('waits as long as Retry-After says', async () => {
    const { seen } = await follow([
      (response) => response.writeHead(429, { 'Retry-After': '1' }).end(),
    ]);
    expect(seen.causes).toEqual(['the stream answered 429.']);
    expect(seen.requests[1].at - seen.requests[0].at).toBeGreaterThan(950);
  });

  it('gives up on a stream that misses its heartbeats', async () => {
    const { seen } = await follow([
      (response) =>
        response
          .writeHead(200, { ...sse, 'X-Flagrelay-Heartbeat': '0.05' })
          .write(':\n\n'),
    ]);
    expect(seen.causes).toEqual(['the stream was silent for 1100 ms.']);
  });

  it('gives up on a server that sends no headers', async () => {
    const { seen } = await follow([() => {}], { timeoutMs: 500 });
    expect(seen.causes[0]).toBe('the stream was silent for 500 ms.');
  });

  it('gives up on a web page, and on an endless line', async () => {
    const { seen } = await follow([
      (response) => response.end('data: <html>\n\n'),
      (response) => response.writeHead(200, sse).write('x'.repeat(70_000)),
    ]);
    expect(seen.messages).toEqual(['last']);
    expect(seen.causes).toEqual([
      'the answer is not an event stream.',
      'the stream sent an event of over 65536 characters.',
    ]);
  });

  it('hangs up and resolves when its signal aborts', async () => {
    const { seen, stop, done } = await follow([]);
    stop.abort();
    await done;
    await expect.poll(() => seen.hungUp).toBe(1);
    expect(seen.causes).toEqual([]);
  });
});
