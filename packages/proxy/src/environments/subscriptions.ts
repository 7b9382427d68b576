import { setImmediate as yieldToEvents } from 'node:timers/promises';
import { isObject } from '@flagrelay/core';
import type { Logger } from 'pino';
import { fingerprint } from '../digest.ts';
import { RequestError } from '../request-error.ts';
import type { Environment } from './environment.ts';
import type { Principal } from './principal.ts';
import type { Registry } from './registry.ts';

/** Something to be told about, already in a transport's encoding. */
export interface Topic {
  /** Topics with one id, environment and audience are rendered once for all. */
  readonly id: string;
  /** The message that holds now. It goes out only if it differs from the last. */
  render(principal: Principal): Buffer;
}

/** An id that is equal for equal values, whatever the order of their keys. */
export function buildTopicId(...parts: unknown[]): string {
  return fingerprint(canonical(parts));
}

// JSON would confuse a date with its text, and an infinite number with null.
function canonical(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value);
  if (value instanceof Date) return `@${value.getTime()}`;
  if (Array.isArray(value)) return `[${value.map(canonical).join()}]`;
  if (!isObject(value)) return String(value);
  const members = Object.entries(value).map((member) => canonical(member));
  return `{${members.sort().join()}}`;
}

/** One open stream. */
export interface Subscriber {
  /** Labels the stream in metrics. */
  readonly transport: 'ofrep' | 'sse' | 'grpc' | 'websocket';
  /** Calls `done` once the message has left. No other is written until then. */
  write(message: Buffer, done: () => void): void;
  /** The relay ends the stream, for the reason given. */
  end(reason: RequestError): void;
}

interface Channel {
  readonly id: string;
  readonly topic: Topic;
  readonly principal: Principal;
  readonly members: Set<Member>;
  latest: Buffer;
}

interface Member {
  readonly principal: Principal;
  readonly subscriber: Subscriber;
  readonly channel: Channel;
  sent: Buffer | undefined;
  writing: boolean;
}

/** How long a change may keep the event loop before requests get a turn. */
const sliceMs = 10;

/**
 * The one mechanism under every stream. A slow reader has one message in flight
 * and then gets the latest, so it costs bounded memory and delays no one.
 */
export class Subscriptions {
  readonly #channels = new Map<Environment, Map<string, Channel>>();
  readonly #members = new Set<Member>();
  readonly #stale = new Set<Channel>();
  readonly #limit: number;
  readonly #log: Logger;
  #updating = false;
  #closed = false;

  constructor(registry: Registry, limit: number, log: Logger) {
    this.#limit = limit;
    this.#log = log;
    registry.on('change', (environment) => {
      for (const channel of this.#channels.get(environment)?.values() ?? []) {
        this.#stale.add(channel);
      }
      if (!this.#updating) void this.#update();
    });
  }

  /** Ends the streams whose key or environment a reload has removed. */
  revoke(isAllowed: (principal: Principal) => boolean): void {
    const reason = new RequestError(
      'unauthenticated',
      'the key or environment of this stream was removed.',
    );
    for (const member of this.#members) {
      if (!isAllowed(member.principal)) this.#end(member, reason);
    }
  }

  /** The environment and transport of each open stream. */
  *streams(): Iterable<{ environment: string; transport: string }> {
    for (const { principal, subscriber } of this.#members) {
      yield {
        environment: principal.environment.id,
        transport: subscriber.transport,
      };
    }
  }

  /**
   * Sends the topic's message now, unless it equals `known`, and then whenever
   * it changes. Returns the function to call when the stream closes. If it
   * throws, nothing has been written.
   */
  open(
    principal: Principal,
    topic: Topic,
    subscriber: Subscriber,
    known?: Buffer,
  ): () => void {
    if (this.#closed) throw shuttingDown();
    if (this.#members.size >= this.#limit) throw tooManyStreams(this.#limit);
    const channel = this.#channelFor(principal, topic);
    const member = {
      principal,
      subscriber,
      channel,
      sent: known,
      writing: false,
    };
    channel.members.add(member);
    this.#members.add(member);
    this.#flush(member);
    return () => {
      this.#leave(member);
    };
  }

  close(): void {
    this.#closed = true;
    const reason = shuttingDown();
    for (const member of this.#members) this.#end(member, reason);
  }

  #channelFor(principal: Principal, topic: Topic): Channel {
    const id = `${principal.audience} ${topic.id}`;
    const channels =
      this.#channels.get(principal.environment) ?? new Map<string, Channel>();
    let channel = channels.get(id);
    if (!channel) {
      const latest = topic.render(principal);
      channel = { id, topic, principal, members: new Set(), latest };
      this.#channels.set(principal.environment, channels.set(id, channel));
    } else if (this.#stale.delete(channel)) {
      // A newcomer must not start with a result that is already out of date.
      this.#render(channel);
      return this.#channelFor(principal, topic);
    }
    return channel;
  }

  async #update(): Promise<void> {
    this.#updating = true;
    let pauseAt = performance.now() + sliceMs;
    for (const channel of this.#stale) {
      this.#stale.delete(channel);
      this.#render(channel);
      if (performance.now() < pauseAt) continue;
      await yieldToEvents();
      pauseAt = performance.now() + sliceMs;
    }
    this.#updating = false;
  }

  #render(channel: Channel): void {
    try {
      const message = channel.topic.render(channel.principal);
      if (message.equals(channel.latest)) return;
      channel.latest = message;
      for (const member of channel.members) this.#flush(member);
    } catch (error) {
      if (!(error instanceof RequestError))
        this.#log.error(error, 'a stream failed');
      const reason =
        error instanceof RequestError
          ? error
          : new RequestError(
              'internal',
              'the relay failed; its log has the cause.',
            );
      for (const member of channel.members) this.#end(member, reason);
    }
  }

  #flush(member: Member): void {
    const { latest } = member.channel;
    if (member.writing || member.sent?.equals(latest)) return;
    member.sent = latest;
    member.writing = true;
    member.subscriber.write(latest, () => {
      member.writing = false;
      if (this.#members.has(member)) this.#flush(member);
    });
  }

  #end(member: Member, reason: RequestError): void {
    this.#leave(member);
    member.subscriber.end(reason);
  }

  #leave(member: Member): void {
    if (!this.#members.delete(member)) return;
    const { channel, principal } = member;
    channel.members.delete(member);
    if (channel.members.size > 0) return;
    this.#stale.delete(channel);
    const channels = this.#channels.get(principal.environment);
    channels?.delete(channel.id);
    if (channels?.size === 0) this.#channels.delete(principal.environment);
  }
}

export function tooManyStreams(limit: number): RequestError {
  return new RequestError(
    'busy',
    `the relay has ${limit} open streams (limits.streams).`,
  );
}

export function shuttingDown(): RequestError {
  return new RequestError('busy', 'the relay is shutting down.');
}
