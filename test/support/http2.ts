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
