import { Duplex } from 'node:stream';
import type {
  ServerInterceptingCallInterface,
  ServerInterceptor,
} from '@grpc/grpc-js';
import { tooSlow } from '../environments/budget.ts';
import { Refusal } from '../environments/refusal.ts';
import {
  GuardedCall,
  type CallStream,
  type GuardContext,
} from './guarded-call.ts';

/**
 * Holds every call to the limits, from its first byte on. An open call costs
 * what a connection to the main port does, so `limits.connections` bounds both.
 */
export function guardCalls(
  context: GuardContext,
  closing: AbortSignal,
): ServerInterceptor {
  const { limits } = context;
  const timeoutMs = limits.body_timeout * 1000;
  const tooManyCalls = new Refusal(
    'busy',
    `the relay has ${limits.connections} open gRPC calls (limits.connections).`,
  );
  let open = 0;
  /** The open calls whose request has not been seen to end, oldest first. */
  const recent = new Set<GuardedCall>();

  // With sweeps, a call pays for no timer of its own.
  function sweep(): void {
    const overdue = performance.now() - timeoutMs;
    for (const call of recent) {
      if (call.startedAt > overdue) break;
      recent.delete(call);
      if (call.isArriving) call.refuse(tooSlow(limits));
    }
  }
  const timer = setInterval(sweep, Math.min(1000, timeoutMs / 4)).unref();
  closing.addEventListener('abort', () => {
    clearInterval(timer);
  });

  return (method, inner) => {
    const stream = streamOf(inner);
    const call = new GuardedCall(method, inner, stream, context);
    if (open >= limits.connections) {
      call.refuse(tooManyCalls);
      return call;
    }
    open++;
    recent.add(call);
    stream.on('close', () => {
      open--;
      recent.delete(call);
      call.release();
    });
    return call;
  };
}

/**
 * grpc-js tells of a message only once it has buffered all of it, and lets a
 * refused caller go on sending. So this reaches for the HTTP/2 stream, which is
 * not part of its interface.
 */
function streamOf(call: ServerInterceptingCallInterface): CallStream {
  if ('stream' in call && isCallStream(call.stream)) return call.stream;
  throw new Error('this version of @grpc/grpc-js hides the stream of a call');
}

function isCallStream(stream: unknown): stream is CallStream {
  return stream instanceof Duplex && 'close' in stream;
}
