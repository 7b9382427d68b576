import {
  status,
  type handleServerStreamingCall,
  type handleUnaryCall,
  type Server,
} from '@grpc/grpc-js';
import type { Logger } from 'pino';
import type { Budget } from '../environments/budget.ts';
import { Refusal } from '../environments/refusal.ts';
import type { Limits } from '../options/limits.ts';
import { tooLarge } from './guarded-call.ts';
import {
  codes,
  type Answer,
  type Failure,
  type Service,
  type StreamMethod,
  type UnaryMethod,
} from './service.ts';
import { Fields } from './wire.ts';

export interface HandlerContext {
  readonly limits: Limits;
  readonly budget: Budget;
  readonly log: Logger;
  /** Told of each answered call, and of each stream as it opens. */
  readonly observe?: (route: string, status: string, seconds: number) => void;
}

/** Details travel in a header, and clients drop a call whose headers are large. */
const longestDetails = 500;

const asIs = (bytes: Buffer): Buffer => bytes;

/** Returns a function that counts, times and logs a call. */
export function createRecorder({
  log,
  observe,
}: HandlerContext): (route: string, code: status, started: number) => void {
  const logsRequests = log.isLevelEnabled('debug');
  return (route, code, started) => {
    const ms = performance.now() - started;
    observe?.(route, status[code], ms / 1000);
    if (logsRequests) log.debug({ route, status: status[code], ms }, 'request');
  };
}

/**
 * Adds a service's methods to a server, with what every call goes through: the
 * queue delay, the size limit, refusals, metrics and the request log.
 */
export function addService(
  server: Server,
  service: Service,
  context: HandlerContext,
): void {
  const { limits, budget, log } = context;
  const record = createRecorder(context);

  function admit(request: Buffer, now: number): Fields {
    budget.admit(now);
    if (request.length > limits.body_bytes) throw tooLarge(limits);
    return new Fields(request);
  }

  function failureOf(error: unknown, route: string): Failure {
    if (error instanceof Refusal) {
      const details = error.message;
      return service.refuse?.(error) ?? { code: codes[error.kind], details };
    }
    log.error({ err: error, route }, 'a request failed');
    const details = 'the relay failed; its log has the cause.';
    return { code: status.INTERNAL, details };
  }

  function unary(
    route: string,
    method: UnaryMethod,
  ): handleUnaryCall<Buffer, Buffer> {
    return ({ request, metadata }, respond) => {
      const started = performance.now();
      const finish = (answer: Answer): void => {
        if (Buffer.isBuffer(answer)) respond(null, answer);
        else respond(sendable(answer));
        record(route, 'code' in answer ? answer.code : status.OK, started);
      };
      let answer: Answer | Promise<Answer>;
      try {
        answer = method(admit(request, started), metadata);
      } catch (error) {
        answer = failureOf(error, route);
      }
      if (!(answer instanceof Promise)) {
        finish(answer);
        return;
      }
      void answer
        .catch((error: unknown) => failureOf(error, route))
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
        const failure = failureOf(error, route);
        // This is how grpc-js ends a stream with a status.
        call.emit('error', sendable(failure));
        return failure.code;
      };
      try {
        const leave = method(admit(call.request, started), call.metadata, {
          transport: 'grpc',
          write: (message, done) => call.write(message, done),
          end: fail,
        });
        call.once('close', leave);
        record(route, status.OK, started);
      } catch (error) {
        record(route, fail(error), started);
      }
    };
  }

  for (const [name, method] of Object.entries(service.unary)) {
    const route = `/${service.name}/${name}`;
    server.register(route, unary(route, method), asIs, asIs, 'unary');
  }
  for (const [name, method] of Object.entries(service.streams)) {
    const route = `/${service.name}/${name}`;
    server.register(route, stream(route, method), asIs, asIs, 'serverStream');
  }
}

/** Details may quote a caller's text, and grpc-js throws on half a character. */
function sendable({ code, details }: Failure): Failure {
  const short =
    details.length > longestDetails
      ? `${details.slice(0, longestDetails)}…`
      : details;
  return { code, details: Buffer.from(short).toString() };
}
