import { once } from 'node:events';
import { connect, type Settings } from 'node:http2';
import { onTestFinished } from 'vitest';
import { status } from '@grpc/grpc-js';
import { methodOf, type Method } from './grpc.ts';

/** A message with the five bytes that go before it. */
export function framed(message: Buffer, isCompressed = false) {
  const prefix = Buffer.from([Number(isCompressed), 0, 0, 0, 0]);
  prefix.writeUInt32BE(message.length, 1);
  return Buffer.concat([prefix, message]);
}

function frame(type: number, flags: number, id: number, bytes: number[]) {
  const head = Buffer.from([0, 0, bytes.length, type, flags, 0, 0, 0, 0]);
  head.writeUInt32BE(id, 5);
  return Buffer.concat([head, Buffer.from(bytes)]);
}

/** For each of the first `count` calls, `bytes` in frames of one byte. Then a ping. */
export function dripOf(bytes: Buffer, count: number) {
  const [DATA, PING] = [0, 6];
  const frames = Array.from({ length: count }, (_, index) =>
    [...bytes].map((byte) => frame(DATA, 0, 2 * index + 1, [byte])),
  );
  return Buffer.concat([...frames.flat(), frame(PING, 0, 0, Array(8).fill(0))]);
}

/** The start of a connection, and of `count` calls in 14 bytes each. */
export function floodOf(method: Method, count: number) {
  const headers = Object.entries({
    ':method': 'POST',
    ':scheme': 'http',
    ':path': methodOf(method).path,
    ':authority': 'relay',
    'content-type': 'application/grpc',
  });
  // HPACK: the first call enters its headers into the table, and the rest refer to it.
  const literal = (text: string) => [text.length, ...Buffer.from(text)];
  const first = headers.flatMap((pair) => [0x40, ...pair.flatMap(literal)]);
  const later = headers.map((_, index) => 0x80 | (61 + headers.length - index));
  const [HEADERS, SETTINGS, END_HEADERS] = [1, 4, 4];
  return Buffer.concat([
    Buffer.from('PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n'),
    frame(SETTINGS, 0, 0, []),
    ...Array.from({ length: count }, (_, index) =>
      frame(HEADERS, END_HEADERS, 2 * index + 1, index ? later : first),
    ),
  ]);
}

/** A connection to a loopback gRPC port, for what no gRPC client does. */
export async function openSession(port: number, settings: Settings = {}) {
  const session = connect(`http://127.0.0.1:${port}`, {
    settings,
    maxSessionMemory: 4096,
  });
  onTestFinished(() => session.destroy());
  session.on('error', () => undefined);
  await once(session, 'remoteSettings');

  /** Sends a call's headers. Its answer is not read until `stream` is resumed. */
  function start(method: Method, headers = {}) {
    const stream = session.request({
      ':method': 'POST',
      ':path': methodOf(method).path,
      'content-type': 'application/grpc',
      ...headers,
    });
    const call = {
      stream,
      isAnswered: false,
      /** The status's name and details, once the call has ended. */
      outcome: undefined as string | undefined,
    };
    const note = ({ 'grpc-status': code, 'grpc-message': details }) => {
      call.isAnswered = true;
      if (code) call.outcome = `${status[code]} ${decodeURI(details)}`;
    };
    stream.on('response', note).on('trailers', note);
    stream.on('error', () => undefined);
    return call;
  }

  return {
    session,
    start,
    /** Resolves once the relay has read the frames that have left so far. */
    async settle() {
      // A ping may overtake frames that are waiting with it.
      for (let count = 0; count < 2; count++) {
        await new Promise((resolve) => session.ping(resolve));
      }
    },
  };
}
