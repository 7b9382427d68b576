import type { Duplex } from 'node:stream';
import {
  ServerInterceptingCall,
  type ServerInterceptingCallInterface as Call,
  type ServerInterceptor,
  type status,
} from '@grpc/grpc-js';
import { mostDeflation } from '../content-encodings.ts';
import {
  tooManyBytes,
  uncountedAnswerBytes,
  uncountedRequestBytes,
  type Budget,
} from '../environments/budget.ts';
import { Refusal } from '../environments/refusal.ts';
import type { Limits } from '../options/limits.ts';
import { Framing, type Prefix } from './framing.ts';
import { codes } from './service.ts';

type Listener = Parameters<Call['start']>[0];
export type Method = Parameters<ServerInterceptor>[0];

/** What is needed of Node's `Http2Stream`. */
export interface CallStream extends Duplex {
  readonly session?: { destroy(): void } | undefined;
  close(): void;
}

export interface GuardContext {
  readonly limits: Limits;
  readonly budget: Budget;
  /** Told of each call that is refused before its method runs. */
  readonly record: (route: string, code: status, started: number) => void;
}

const inflaterBytes = 64 * 1024;
// Each piece of a request costs more heap than this, however few bytes it brings.
const leastBytesInPiece = 128;
const freePieces = 64;
// Only reflection takes more than one, and its answers pile up if none is read.
const mostMessages = 1000;
const retryMs = 50;

/** grpc-js cannot name our option, so it stops only what inflates far beyond it. */
export function mostInflatedBytes({ body_bytes }: Limits): number {
  return body_bytes * 8;
}

export function tooLarge({ body_bytes }: Limits): Refusal {
  return new Refusal(
    'too-large',
    `the request is over ${body_bytes} bytes (limits.body_bytes).`,
  );
}

/**
 * One call, with the bytes that it holds counted against the budget. It goes
 * straight to the call that it wraps: the base class's hooks cost more, and do
 * not tell when a message has left.
 */
export class GuardedCall extends ServerInterceptingCall {
  readonly startedAt = performance.now();
  readonly #method: Method;
  readonly #call: Call;
  readonly #stream: CallStream;
  readonly #context: GuardContext;
  readonly #framing = new Framing();
  #listener: Listener | undefined;
  #messages = 0;
  #pieces = 0;
  #received = 0;
  /** What this call has taken from the budget. */
  #taken = 0;
  #isOver = false;

  constructor(
    method: Method,
    call: Call,
    stream: CallStream,
    context: GuardContext,
  ) {
    super(call);
    this.#method = method;
    this.#call = call;
    this.#stream = stream;
    this.#context = context;
    // Before grpc-js, which then drops the data of a call that was refused.
    stream.prependListener('data', (chunk: Buffer) => {
      if (!this.#isOver) this.#receive(chunk);
    });
  }

  /** Whether the caller has yet to finish a request that should have an end. */
  get isArriving(): boolean {
    const isDone = this.#isOver || this.#stream.readableEnded;
    return !isDone && !this.#method.requestStream;
  }

  /** Ends the call with a status, also if its caller is still sending. */
  refuse({ kind, message }: Refusal): void {
    if (this.#isOver) return;
    this.#isOver = true;
    this.#call.sendStatus({ code: codes[kind], details: message });
    this.#stream.close();
    this.#context.record(this.#method.path, codes[kind], this.startedAt);
  }

  /** Gives back what the call has taken, once its stream has closed. */
  release(): void {
    this.#isOver = true;
    this.#giveBack(this.#taken);
  }

  override start(listener: Listener): void {
    this.#listener = listener;
    this.#call.start(listener);
  }

  override sendStatus(status: Parameters<Call['sendStatus']>[0]): void {
    this.#call.sendStatus(status);
  }

  override sendMessage(message: unknown, done: () => void): void {
    if (!Buffer.isBuffer(message) || message.length <= uncountedAnswerBytes) {
      this.#call.sendMessage(message, done);
      return;
    }
    // A change goes to all streams at once, so they take turns for the room.
    const { body_timeout } = this.#context.limits;
    const patienceMs = this.#method.responseStream ? body_timeout * 1000 : 0;
    this.#sendLarge(message, done, performance.now() + patienceMs);
  }

  /** grpc-js copies a message for each call, and a slow reader keeps that copy. */
  #sendLarge(message: Buffer, done: () => void, deadline: number): void {
    if (this.#isOver) return;
    if (this.#take(message.length)) {
      this.#call.sendMessage(message, () => {
        this.#giveBack(message.length);
        done();
      });
    } else if (performance.now() < deadline) {
      setTimeout(() => {
        this.#sendLarge(message, done, deadline);
      }, retryMs);
    } else {
      const { kind, message: details } = tooManyBytes();
      this.#call.sendStatus({ code: codes[kind], details });
    }
  }

  #receive(chunk: Buffer): void {
    this.#received += chunk.length;
    let refusal: Refusal | undefined;
    for (const prefix of this.#framing.read(chunk)) {
      refusal ??= this.#expect(prefix);
    }
    const mostPieces =
      freePieces + 2 * this.#messages + this.#received / leastBytesInPiece;
    if (++this.#pieces > mostPieces) {
      const message = 'the request arrives in too many small pieces.';
      refusal ??= new Refusal('too-large', message);
    }
    if (refusal) this.refuse(refusal);
  }

  /** Makes room for a message that is about to arrive, or says why there is none. */
  #expect({ isCompressed, size }: Prefix): Refusal | undefined {
    const { limits } = this.#context;
    if (++this.#messages > (this.#method.requestStream ? mostMessages : 1)) {
      return new Refusal('too-large', 'the call has too many messages.');
    }
    if (size > limits.body_bytes) return tooLarge(limits);
    const bytes = isCompressed
      ? inflaterBytes +
        Math.min(size * mostDeflation, mostInflatedBytes(limits))
      : size;
    if (isCompressed && this.#messages === 1) this.#recountOnceInflated();
    const isCounted = bytes > uncountedRequestBytes;
    return isCounted && !this.#take(bytes) ? tooManyBytes() : undefined;
  }

  /** A stream may last for days, and should not keep the room that it did not use. */
  #recountOnceInflated(): void {
    const listener = this.#listener;
    if (!listener) return;
    const deliver = listener.onReceiveMessage.bind(listener);
    listener.onReceiveMessage = (message: unknown) => {
      if (Buffer.isBuffer(message)) {
        const { length } = message;
        const kept = length > uncountedRequestBytes ? length : 0;
        this.#giveBack(this.#taken - kept);
      }
      deliver(message);
    };
  }

  #take(bytes: number): boolean {
    const fits = this.#context.budget.take(bytes, this.#taken);
    if (fits) this.#taken += bytes;
    return fits;
  }

  #giveBack(bytes: number): void {
    // A call that has closed has given back everything.
    const owed = Math.min(bytes, this.#taken);
    this.#taken -= owed;
    this.#context.budget.giveBack(owed);
  }
}
