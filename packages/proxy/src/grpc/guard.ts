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

// Past this many, calls come faster than refusals leave, so their connection goes.
const mostSurplus = 2048;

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
  /** The calls over the limit that are refused, but not yet gone. */
  let surplus = 0;
  /** The calls of this turn. Most have their request by its end. */
  let fresh: GuardedCall[] = [];
  /** The others, oldest first. A set of all calls would slow every one. */
  const lagging = new Set<GuardedCall>();

  function findLagging(): void {
    for (const call of fresh) if (call.isArriving) lagging.add(call);
    fresh = [];
  }

  // With sweeps, a call pays for no timer of its own.
  function sweep(): void {
    const overdue = performance.now() - timeoutMs;
    for (const call of lagging) {
      if (call.startedAt > overdue) break;
      lagging.delete(call);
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
      // Node frees a closed stream only at the end of the turn.
      stream.on('close', () => setImmediate(() => surplus--));
      if (++surplus > mostSurplus) stream.session?.destroy();
      call.refuse(tooManyCalls);
      return call;
    }
    open++;
    if (fresh.push(call) === 1) setImmediate(findLagging);
    stream.on('close', () => {
      open--;
      if (lagging.size > 0) lagging.delete(call);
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
