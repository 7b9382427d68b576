import { ServerInterceptingCall, type ServerInterceptor } from '@grpc/grpc-js';
import { tooManyBytes } from '../../limits/byte-quota.ts';
import { tooSlow, uncountedRequestBytes } from '../../limits/load-shedder.ts';
import { RequestError } from '../../request-error.ts';
import type { ConnectionMeter, EndRead } from './connection-meter.ts';
import { createRecorder, type GrpcHandlerContext } from './handlers.ts';
import { codes } from './service.ts';

// Only reflection takes more than one, and its answers pile up if none is read.
const maxMessages = 1000;

/**
 * Holds calls to `limits.connections` and `limits.body_timeout`. An open call
 * costs what a connection to the main port does, so one option bounds both.
 */
export function limitRequests(
  context: GrpcHandlerContext,
  meter: ConnectionMeter,
): ServerInterceptor {
  const { limits, shedder } = context;
  const record = createRecorder(context);
  const tooManyCalls = new RequestError(
    'busy',
    `the relay has ${limits.connections} open gRPC calls (limits.connections).`,
  );
  let openCalls = 0;

  return (method, call) => {
    const started = performance.now();
    let state: 'new' | 'open' | 'closed' = 'new';
    let messages = 0;
    let timer: NodeJS.Timeout | undefined;
    let endRead: EndRead | undefined;

    function refuse({ kind, message }: RequestError): void {
      call.sendStatus({ code: codes[kind], details: message });
      record(method.path, codes[kind], started);
    }

    async function readInTurn(read: () => void): Promise<void> {
      // A reflection call sends requests for as long as it likes.
      if (!method.requestStream) {
        timer = setTimeout(() => {
          refuse(tooSlow(limits));
        }, limits.body_timeout * 1000);
      }
      endRead = await meter.beginRead(call.getConnectionInfo());
      if (state === 'open') read();
      else endRead(false);
    }

    /** A stream keeps its context for as long as it is open. */
    function hasRoomFor(message: unknown): boolean {
      const size =
        method.responseStream && Buffer.isBuffer(message) ? message.length : 0;
      return (
        size <= uncountedRequestBytes ||
        shedder.grpcRequests.acquire(call, size)
      );
    }

    return new ServerInterceptingCall(call, {
      start(start) {
        start({
          onReceiveMetadata(metadata, next) {
            if (openCalls >= limits.connections) {
              refuse(tooManyCalls);
              return;
            }
            state = 'open';
            openCalls++;
            void readInTurn(() => {
              next(metadata);
            });
          },
          onReceiveMessage(message: unknown, next) {
            if (++messages > (method.requestStream ? maxMessages : 1)) {
              refuse(
                new RequestError(
                  'too-large',
                  'the call has too many messages.',
                ),
              );
            } else if (!hasRoomFor(message)) {
              refuse(tooManyBytes());
            } else {
              next(message);
            }
          },
          onReceiveHalfClose(next) {
            clearTimeout(timer);
            endRead?.(true);
            next();
          },
          // grpc-js calls this at the end of every call, also of one that succeeds.
          onCancel() {
            if (state === 'open') openCalls--;
            state = 'closed';
            clearTimeout(timer);
            endRead?.(false);
            shedder.grpcRequests.release(call);
          },
        });
      },
    });
  };
}
