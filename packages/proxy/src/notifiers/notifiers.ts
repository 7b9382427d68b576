import { setMaxListeners } from 'node:events';
import type { FlagSet } from '@flagrelay/core';
import type { Logger } from 'pino';
import type { ChangeCause, Environment } from '../environments/environment.ts';
import type { Registry } from '../environments/registry.ts';
import { getErrorMessage } from '../errors.ts';
import { createMutex } from '../mutex.ts';
import type { NotifierOptions } from '../options/notifiers.ts';
import { unexpectedStatus, type Outbound } from '../outbound/outbound.ts';
import { buildMeta, postSigned } from '../outbound/signed-post.ts';
import { retry } from '../retry.ts';
import type { Reading, Sample } from '../telemetry/metrics.ts';
import { diffFlagSets, type Changes } from './changes.ts';
import { slackMessage } from './slack.ts';

interface Announcement {
  readonly environment: string;
  readonly options: NotifierOptions;
  /** As bytes, which wait outside the heap. */
  readonly body: Buffer;
}

/** The notifiers that an environment has beside those in its options. */
export type ManagedNotifiers = (
  environment: Environment,
) => Promise<NotifierOptions[]>;

const counters = {
  sent: 'Announcements that a receiver took.',
  failures: 'Attempts to announce that failed.',
  dropped: 'Announcements that were given up.',
};

type Counter = keyof typeof counters;

const noChanges: Changes = { deleted: {}, added: {}, updated: {} };
const maxWaiting = 100;
const maxWaitingBytes = 16 * 1024 * 1024;
const backoff = { firstDelayMs: 500, maxDelayMs: 120_000 };

/** Announces edits. Each receiver gets them in order, and delays no other. */
export class Notifiers {
  readonly #registry: Registry;
  readonly #managed: ManagedNotifiers;
  readonly #outbound: Outbound;
  readonly #log: Logger;
  /** By receiver, while it has any. The first is the one being sent. */
  readonly #queues = new Map<string, Announcement[]>();
  readonly #sending = new Set<Promise<void>>();
  readonly #counts = new Map<string, number>();
  readonly #draining = new AbortController();
  readonly #stopped = new AbortController();
  /** Lookups take turns, so that announcements keep their order. */
  readonly #withLock = createMutex();

  constructor(
    registry: Registry,
    managed: ManagedNotifiers,
    outbound: Outbound,
    log: Logger,
  ) {
    this.#registry = registry;
    this.#managed = managed;
    this.#outbound = outbound;
    this.#log = log;
    setMaxListeners(0, this.#draining.signal, this.#stopped.signal);
    registry.on('announce', this.#announce);
  }

  readings(): Reading[] {
    return Object.entries(counters).map(([counter, help]) => ({
      name: `notifier_${counter}_total`,
      help,
      labels: ['environment', 'type'],
      read: () =>
        this.#registry.environments.flatMap(({ id, options }) =>
          this.#listTypes(id, options.notifiers).map((type): Sample => [
            { environment: id, type },
            this.#counts.get(`${counter} ${type} ${id}`) ?? 0,
          ]),
        ),
    }));
  }

  /** Gives what is waiting one more try, until `deadline`. */
  async close(deadline: AbortSignal): Promise<void> {
    const stop = (): void => {
      this.#stopped.abort();
    };
    this.#registry.off('announce', this.#announce);
    this.#draining.abort();
    deadline.addEventListener('abort', stop);
    if (deadline.aborted) stop();
    await this.#withLock(() => Promise.resolve());
    await Promise.all(this.#sending);
    deadline.removeEventListener('abort', stop);
  }

  /** A managed webhook is counted from its first announcement on. */
  #listTypes(id: string, notifiers: readonly NotifierOptions[]): string[] {
    const types = new Set<string>(notifiers.map(({ type }) => type));
    const isCounted = (counter: string): boolean =>
      this.#counts.has(`${counter} webhook ${id}`);
    if (Object.keys(counters).some(isCounted)) types.add('webhook');
    return [...types];
  }

  readonly #announce = (
    environment: Environment,
    before: FlagSet,
    after: FlagSet,
    cause?: ChangeCause,
  ): void => {
    const { id, options } = environment;
    const tell = (notifiers: readonly NotifierOptions[]): void => {
      if (notifiers.length === 0) return;
      // Operators must hear of lost data even if no flag differs.
      const changes = diffFlagSets(before, after) ?? (cause && noChanges);
      if (!changes) return;
      for (const options of notifiers) {
        const message = buildMessage(options, id, changes, cause);
        const body = Buffer.from(JSON.stringify(message));
        this.#enqueue({ environment: id, options, body });
      }
    };
    tell(options.notifiers);
    this.#withLock(async () => {
      tell(await this.#managed(environment));
    }).catch((error: unknown) => {
      this.#log.error(
        { environment: id },
        `a change is not announced to managed webhooks: ${getErrorMessage(error)}`,
      );
    });
  };

  #enqueue(announcement: Announcement): void {
    const receiver = `${announcement.environment}/${announcement.options.url}`;
    const queue = this.#queues.get(receiver) ?? [];
    queue.push(announcement);
    for (const oldest of queue.splice(1, queue.length - 1 - maxWaiting)) {
      this.#giveUp(oldest, `${maxWaiting} newer ones are waiting`);
    }
    // The newest stays, however large it is.
    while (queue.length > 2 && countBytes(queue.slice(1)) > maxWaitingBytes) {
      for (const oldest of queue.splice(1, 1)) {
        this.#giveUp(oldest, `over ${maxWaitingBytes} bytes are waiting`);
      }
    }
    if (this.#queues.has(receiver)) return;
    this.#queues.set(receiver, queue);
    const sending = this.#sendAll(receiver, queue).finally(() =>
      this.#sending.delete(sending),
    );
    this.#sending.add(sending);
  }

  async #sendAll(receiver: string, queue: Announcement[]): Promise<void> {
    for (let [next] = queue; next; [next] = queue) {
      await this.#send(next);
      queue.shift();
    }
    this.#queues.delete(receiver);
  }

  async #send(announcement: Announcement): Promise<void> {
    const { environment, options, body } = announcement;
    const { signal: stopped } = this.#stopped;
    let isRefused = false;
    const post = async (): Promise<void> => {
      const response = await postSigned(this.#outbound, options, body, stopped);
      const { status } = response;
      if (status < 300) return;
      isRefused = status < 500 && status !== 408 && status !== 429;
      throw unexpectedStatus(options.url, response);
    };
    const onFailure = (error: unknown, failures: number): boolean => {
      this.#count('failures', announcement);
      if (isRefused || failures >= options.attempts || stopped.aborted) {
        return false;
      }
      if (failures === 1) {
        this.#log.warn(
          { environment, notifier: options.type },
          `cannot announce a change yet: ${getErrorMessage(error)}`,
        );
      }
      return true;
    };
    try {
      const { signal } = this.#draining;
      await retry(post, { ...backoff, signal, onFailure });
      this.#count('sent', announcement);
    } catch (error) {
      const cause = stopped.aborted
        ? 'the relay stopped'
        : getErrorMessage(error);
      this.#giveUp(announcement, cause);
    }
  }

  #giveUp(announcement: Announcement, cause: string): void {
    const { environment, options } = announcement;
    this.#count('dropped', announcement);
    this.#log.error(
      { environment, notifier: options.type },
      `a change is not announced: ${cause}`,
    );
  }

  #count(counter: Counter, { environment, options }: Announcement): void {
    const key = `${counter} ${options.type} ${environment}`;
    this.#counts.set(key, (this.#counts.get(key) ?? 0) + 1);
  }
}

function countBytes(announcements: readonly Announcement[]): number {
  return announcements.reduce((sum, { body }) => sum + body.length, 0);
}

function buildMessage(
  options: NotifierOptions,
  environment: string,
  flags: Changes,
  cause: ChangeCause | undefined,
): object {
  return options.type === 'slack'
    ? slackMessage(environment, flags, cause)
    : { meta: { ...buildMeta(options), ...(cause && { cause }) }, flags };
}
