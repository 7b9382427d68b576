import {
  status,
  type handleServerStreamingCall,
  type handleUnaryCall,
  type Metadata,
  type Server,
} from '@grpc/grpc-js';
import type { Logger } from 'pino';
import type { HeaderSource } from '../../auth/credentials.ts';
import { tooManyBytes } from '../../limits/byte-quota.ts';
import {
  uncountedResponseBytes,
  type LoadShedder,
} from '../../limits/load-shedder.ts';
import type { Limits } from '../../options/limits.ts';
import { RequestError } from '../../request-error.ts';
import {
  codes,
  type Answer,
  type Failure,
  type Service,
  type StreamMethod,
  type UnaryMethod,
} from './service.ts';

export interface GrpcHandlerContext {
  readonly limits: Limits;
  readonly shedder: LoadShedder;
  readonly log: Logger;
  /** Told of each answered call, and of each stream as it opens. */
  readonly observe?: (route: string, status: string, seconds: number) => void;
}

/** Details travel in a header, and clients drop a call whose headers are large. */
const maxDetailsLength = 500;
const retryMs = 50;

const asIs = (bytes: Buffer): Buffer => bytes;

/** Returns a function that counts, times and logs a call. */
export function createRecorder({
  log,
  observe,
}: GrpcHandlerContext): (route: string, code: status, started: number) => void {
  const logsRequests = log.isLevelEnabled('debug');
  return (route, code, started) => {
    const ms = performance.now() - started;
    observe?.(route, status[code], ms / 1000);
    if (logsRequests) log.debug({ route, status: status[code], ms }, 'request');
  };
}

/**
 * Adds a service's methods to a server, with what every call goes through: the
 * queue delay, refusals, metrics and the request log.
 */
export function addService(
  server: Server,
  service: Service,
  context: GrpcHandlerContext,
): void {
  const { limits, shedder, log } = context;
  const record = createRecorder(context);

  function toFailure(error: unknown, route: string): Failure {
    if (error instanceof RequestError) {
      const details = error.message;
      return (
        service.formatError?.(error) ?? { code: codes[error.kind], details }
      );
    }
    log.error({ err: error, route }, 'a request failed');
    const details = 'the relay failed; its log has the cause.';
    return { code: status.INTERNAL, details };
  }

  /** grpc-js copies a response for each call, and a slow reader keeps that copy. */
  function acquire(call: object, { length }: Buffer): boolean {
    return (
      length <= uncountedResponseBytes ||
      shedder.responses.acquire(call, length)
    );
  }

  function unary(
    route: string,
    method: UnaryMethod,
  ): handleUnaryCall<Buffer, Buffer> {
    return (call, respond) => {
      const started = performance.now();
      // grpc-js emits this at the end of every call, once its response has left.
      call.once('cancelled', () => {
        shedder.responses.release(call);
      });
      const finish = (answer: Answer): void => {
        if (
          Buffer.isBuffer(answer) &&
          !call.cancelled &&
          !acquire(call, answer)
        ) {
          answer = toFailure(tooManyBytes(), route);
        }
        if (Buffer.isBuffer(answer)) respond(null, answer);
        else respond(sendable(answer));
        record(route, 'code' in answer ? answer.code : status.OK, started);
      };
      let answer: Answer | Promise<Answer>;
      try {
        shedder.checkQueueDelay(started);
        answer = method(call.request, asHeaders(call.metadata));
      } catch (error) {
        answer = toFailure(error, route);
      }
      if (!(answer instanceof Promise)) {
        finish(answer);
        return;
      }
      void answer
        .catch((error: unknown) => toFailure(error, route))
        .then(finish);
    };
  }

  function stream(
    route: string,
    method: StreamMethod,
  ): handleServerStreamingCall<Buffer, Buffer> {
    return (call) => {
      const started = performance.now();
      const fail = (error: unknown): status => {
        const failure = toFailure(error, route);
        // This is how grpc-js ends a stream with a status.
        call.emit('error', sendable(failure));
        return failure.code;
      };
      call.once('close', () => {
        shedder.responses.release(call);
      });
      // A change goes to all streams at once, so they wait for their turn.
      const write = (message: Buffer, done: () => void, waitedMs = 0): void => {
        if (call.destroyed) return;
        if (acquire(call, message)) {
          call.write(message, () => {
            if (message.length > uncountedResponseBytes)
              shedder.responses.release(call);
            done();
          });
        } else if (waitedMs < limits.body_timeout * 1000) {
          setTimeout(write, retryMs, message, done, waitedMs + retryMs);
        } else {
          fail(tooManyBytes());
        }
      };
      try {
        shedder.checkQueueDelay(started);
        const unsubscribe = method(call.request, asHeaders(call.metadata), {
          transport: 'grpc',
          write,
          end: fail,
        });
        call.once('close', unsubscribe);
        record(route, status.OK, started);
      } catch (error) {
        record(route, fail(error), started);
      }
    };
  }

  for (const [name, method] of Object.entries(service.unary)) {
    const route = `/${service.schema.typeName}/${name}`;
    server.register(route, unary(route, method), asIs, asIs, 'unary');
  }
  for (const [name, method] of Object.entries(service.streams)) {
    const route = `/${service.schema.typeName}/${name}`;
    server.register(route, stream(route, method), asIs, asIs, 'serverStream');
  }
}

function asHeaders(metadata: Metadata): HeaderSource {
  return {
    header(name) {
      const [value] = metadata.get(name);
      return typeof value === 'string' && value !== '' ? value : undefined;
    },
  };
}

/** Details may quote a caller's text, and grpc-js throws on half a character. */
function sendable({ code, details }: Failure): Failure {
  const short =
    details.length > maxDetailsLength
      ? `${details.slice(0, maxDetailsLength)}…`
      : details;
  return { code, details: Buffer.from(short).toString() };
}
