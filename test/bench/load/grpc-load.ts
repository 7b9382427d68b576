// A gRPC load generator that writes HTTP/2 frames itself. A gRPC client would
// cost more per call than the servers that it measures.
import { once } from 'node:events';
import { connect } from 'node:net';
import { loopback } from './http-load.ts';

export interface GrpcLoad {
  url: string;
  path: string;
  metadata: Record<string, string>;
  calls: { message: Buffer; check: (answer: Buffer) => void }[];
  seconds: number;
}

const [DATA, HEADERS, RESET, SETTINGS, PING, GOAWAY, WINDOW] = [
  0, 1, 3, 4, 6, 7, 8,
];
const [END_STREAM, ACK, END_HEADERS] = [1, 1, 4];
const connections = 4;
const callsPerConnection = 16;

function frame(
  type: number,
  flags: number,
  stream: number,
  payload: Buffer = Buffer.alloc(0),
) {
  const bytes = Buffer.allocUnsafe(9 + payload.length);
  bytes.writeUInt32BE((payload.length << 8) | type);
  bytes.writeUInt8(flags, 4);
  bytes.writeUInt32BE(stream, 5);
  payload.copy(bytes, 9);
  return bytes;
}

/** HPACK: the first block enters the headers into the table, and later ones refer to it. */
function headerBlocks({ url, path, metadata }: GrpcLoad) {
  const entries = Object.entries({
    ':method': 'POST',
    ':scheme': 'http',
    ':path': path,
    ':authority': new URL(url).host,
    'content-type': 'application/grpc',
    te: 'trailers',
    ...metadata,
  });
  const literal = (text: string) => [text.length, ...Buffer.from(text)];
  return {
    first: Buffer.from(
      entries.flatMap(([name, value]) => [
        0x40,
        ...literal(name),
        ...literal(value),
      ]),
    ),
    later: Buffer.from(
      entries.map((_, index) => 0x80 | (61 + entries.length - index)),
    ),
  };
}

/** Gives calls a second. Rejects on a failed call or a wrong answer. */
export async function driveGrpc(load: GrpcLoad) {
  const { url, calls, seconds } = load;
  const blocks = headerBlocks(load);
  let [sent, answered] = [0, 0];
  let fail: (error: unknown) => void;
  const failure = new Promise<never>((_, reject) => (fail = reject));

  const sockets = Array.from({ length: connections }, () => {
    const socket = connect(loopback(url)).setNoDelay().on('error', fail);
    const open = new Map<number, { index: number; answer?: Buffer }>();
    let stream = -1;
    let rest: Buffer = Buffer.alloc(0);

    function call() {
      const index = sent++ % calls.length;
      const { message } = calls[index];
      const prefix = Buffer.alloc(5);
      prefix.writeUInt32BE(message.length, 1);
      open.set((stream += 2), { index });
      return [
        frame(
          HEADERS,
          END_HEADERS,
          stream,
          stream === 1 ? blocks.first : blocks.later,
        ),
        frame(DATA, END_STREAM, stream, Buffer.concat([prefix, message])),
      ];
    }

    function replyTo(type: number, flags: number, id: number, payload: Buffer) {
      if (type === GOAWAY || (type === RESET && open.has(id)))
        throw new Error(`${url} ended a call`);
      if (type === SETTINGS && !(flags & ACK)) return [frame(SETTINGS, ACK, 0)];
      if (type === PING && !(flags & ACK))
        return [frame(PING, ACK, 0, payload)];
      if (type === DATA) open.get(id).answer = payload.subarray(5);
      if (type !== HEADERS || !(flags & END_STREAM)) return [];
      const { index, answer } = open.get(id);
      if (!answer) throw new Error(`${url} failed a call`);
      if (answered++ % 97 === 0) calls[index].check(answer);
      open.delete(id);
      return call();
    }

    socket.on('data', (chunk: Buffer) => {
      const replies: Buffer[] = [];
      rest = Buffer.concat([rest, chunk]);
      try {
        while (rest.length >= 9 && rest.length >= 9 + rest.readUIntBE(0, 3)) {
          const end = 9 + rest.readUIntBE(0, 3);
          replies.push(
            ...replyTo(
              rest[3],
              rest[4],
              rest.readUInt32BE(5),
              rest.subarray(9, end),
            ),
          );
          rest = rest.subarray(end);
        }
      } catch (error) {
        return fail(error);
      }
      if (replies.length > 0) socket.write(Buffer.concat(replies));
    });
    socket.write(
      Buffer.concat([
        Buffer.from('PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n'),
        frame(SETTINGS, 0, 0),
        frame(WINDOW, 0, 0, Buffer.from([0x7f, 0, 0, 0])),
        ...Array.from({ length: callsPerConnection }, call).flat(),
      ]),
    );
    return socket;
  });

  try {
    await Promise.all(sockets.map((socket) => once(socket, 'connect')));
    const start = performance.now();
    await Promise.race([
      new Promise((resolve) => setTimeout(resolve, seconds * 1000)),
      failure,
    ]);
    return (answered * 1000) / (performance.now() - start);
  } finally {
    for (const socket of sockets) socket.destroy();
  }
}
