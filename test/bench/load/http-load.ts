// A load generator on bare sockets. An HTTP client would cost more per request
// than the servers that it measures.
import { once } from 'node:events';
import { connect, type Socket } from 'node:net';

export interface Exchange {
  path: string;
  body: string;
  /** Throws if the answer is wrong. */
  check: (body: string) => void;
}

export interface Load {
  url: string;
  headers?: Record<string, string>;
  exchanges: Exchange[];
  seconds: number;
  connections?: number;
  /** Requests a second, whether or not answers come. Unset: as fast as they do. */
  rate?: number;
  /** Answers are parsed and checked this seldom; each status always is. */
  checkEvery?: number;
}

export function loopback(url: string) {
  const { hostname, port } = new URL(url);
  if (!/^(127\.[\d.]+|localhost)$/.test(hostname))
    throw new Error(`${url} is not on loopback`);
  return { host: hostname, port: Number(port) };
}

/** Calls `onResponse` for each response on a connection with one request at a time. */
function readResponses(
  socket: Socket,
  onResponse: (status: number, body: () => string) => void,
) {
  let chunks: Buffer[] = [];
  let size = 0;
  let head: { status: number; start: number; end: number } | undefined;
  socket.on('data', (chunk: Buffer) => {
    chunks.push(chunk);
    size += chunk.length;
    if (!head) {
      const bytes = chunks.length === 1 ? chunk : Buffer.concat(chunks);
      const start = bytes.indexOf('\r\n\r\n') + 4;
      if (start === 3) return;
      const text = bytes.toString('latin1', 0, start);
      const length = /content-length: (\d+)/i.exec(text)?.[1];
      head = {
        status: Number(text.slice(9, 12)),
        start,
        end: start + Number(length),
      };
    }
    const { status, start, end } = head;
    const isChunked = Number.isNaN(end);
    const tail = () =>
      Buffer.concat(chunks.slice(-2).map((each) => each.subarray(-7))).toString(
        'latin1',
      );
    if (isChunked ? !tail().endsWith('\r\n0\r\n\r\n') : size < end) return;
    const whole = chunks;
    [chunks, size, head] = [[], 0, undefined];
    onResponse(status, () => {
      const text = Buffer.concat(whole).toString('utf8', start);
      return isChunked ? text.replace(/(^|\r\n)[\da-f]+\r\n/gi, '') : text;
    });
  });
}

const encoded = new WeakMap<Exchange[], Map<string, Buffer[]>>();

function requestsOf({ url, headers = {}, exchanges }: Load) {
  const fixed = Object.entries({
    host: new URL(url).host,
    'content-type': 'application/json',
    ...headers,
  })
    .map(([name, value]) => `${name}: ${value}\r\n`)
    .join('');
  const byHeaders = encoded.get(exchanges) ?? new Map<string, Buffer[]>();
  const requests =
    byHeaders.get(fixed) ??
    exchanges.map(({ path, body }) =>
      Buffer.from(
        `POST ${path} HTTP/1.1\r\n${fixed}content-length: ${Buffer.byteLength(body)}\r\n\r\n${body}`,
      ),
    );
  encoded.set(exchanges, byHeaders.set(fixed, requests));
  return requests;
}

/** Sends requests for a while. Rejects on any wrong answer or lost connection. */
export async function drive(load: Load) {
  const {
    url,
    exchanges,
    seconds,
    rate,
    connections = 64,
    checkEvery = 97,
  } = load;
  const requests = requestsOf(load);
  const latencies: number[] = [];
  const idle: ((dueAt: number) => void)[] = [];
  const backlog: number[] = [];
  let sent = 0;
  let fail: (error: unknown) => void;
  const failure = new Promise<never>((_, reject) => (fail = reject));
  let running = true;

  const sockets = Array.from({ length: connections }, () => {
    const socket = connect(loopback(url)).setNoDelay();
    let [index, startedAt] = [0, 0];
    const send = (dueAt: number) => {
      [index, startedAt] = [sent++ % requests.length, dueAt];
      socket.write(requests[index]);
    };
    socket
      .on('error', fail)
      .on('end', () => fail(new Error(`${url} closed a connection`)));
    readResponses(socket, (status, body) => {
      if (!running) return;
      const now = performance.now();
      try {
        if (status !== 200)
          throw new Error(`${url} answered ${status}: ${body()}`);
        if (latencies.push(now - startedAt) % checkEvery === 1)
          exchanges[index].check(body());
      } catch (error) {
        return fail(error);
      }
      // A request that waited for a connection counts its wait.
      const dueAt = rate === undefined ? now : backlog.shift();
      if (dueAt === undefined) idle.push(send);
      else send(dueAt);
    });
    idle.push(send);
    return socket;
  });

  let pacer: NodeJS.Timeout | undefined;
  try {
    await Promise.race([
      Promise.all(sockets.map((socket) => once(socket, 'connect'))),
      failure,
    ]);
    const start = performance.now();
    if (rate === undefined) {
      for (const send of idle.splice(0)) send(start);
    } else {
      let issued = 0;
      pacer = setInterval(() => {
        const now = performance.now();
        for (; issued < ((now - start) * rate) / 1000; issued++) {
          const send = idle.shift();
          if (send) send(now);
          else backlog.push(now);
        }
      }, 1);
    }
    await Promise.race([
      new Promise((resolve) => setTimeout(resolve, seconds * 1000)),
      failure,
    ]);
    const elapsed = (performance.now() - start) / 1000;
    const sorted = Float64Array.from(latencies).sort();
    return {
      count: sorted.length,
      rate: sorted.length / elapsed,
      p99: sorted[Math.floor(sorted.length * 0.99)],
      slowest: sorted[sorted.length - 1],
    };
  } finally {
    running = false;
    clearInterval(pacer);
    for (const socket of sockets) socket.destroy();
  }
}
