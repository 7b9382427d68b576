import type { Environment } from '../../environments/environment.ts';
import type { Principal } from '../../environments/principal.ts';
import type { Registry } from '../../environments/registry.ts';
import type {
  Subscriber,
  Subscriptions,
  Topic,
} from '../../environments/subscriptions.ts';
import type { Audience } from '../../environments/view.ts';
import { memoize } from '../../memoize.ts';
import { RequestError } from '../../request-error.ts';
import { ChangeLog } from './change-log.ts';
import { encodeEvent } from './messages.ts';

const providerReady = encodeEvent('provider_ready');
const keepAlive = encodeEvent('keep_alive');

/** As in flagd. It keeps proxies from closing a quiet stream. */
const keepAliveMs = 20_000;

/** flagd's `EventStream`, which tells providers what to evaluate again. */
export class FlagdEventStreams {
  readonly #subscriptions: Subscriptions;
  readonly #getLogs = memoize<Environment, Map<Audience, ChangeLog>>(
    () => new Map(),
  );

  // Subscriptions carry the version; each reader then gets the keys that it lacks.
  readonly #versions: Topic = {
    id: 'flagd events',
    render: (principal) => Buffer.from(String(this.#getLog(principal).version)),
  };

  constructor(registry: Registry, subscriptions: Subscriptions) {
    this.#subscriptions = subscriptions;
    // Subscriptions may skip an edit that is soon undone. A provider's cache may not.
    registry.on('change', (environment) => {
      for (const log of this.#getLogs(environment).values()) log.catchUp();
    });
  }

  /** Follows the environment of each principal. Returns what to call on closing. */
  open(principals: readonly Principal[], stream: Subscriber): () => void {
    const cleanups: (() => void)[] = [];
    const unsubscribe = (): void => {
      for (const cleanup of cleanups.splice(0)) cleanup();
    };
    const end = (reason: RequestError): void => {
      unsubscribe();
      stream.end(reason);
    };
    try {
      for (const principal of principals) {
        cleanups.push(this.#follow(principal, { ...stream, end }));
      }
    } catch (error) {
      unsubscribe();
      throw error;
    }
    cleanups.push(greet(stream));
    return unsubscribe;
  }

  #follow(principal: Principal, stream: Subscriber): () => void {
    const log = this.#getLog(principal);
    let heard = log.version;
    const write: Subscriber['write'] = (_, done) => {
      const changes = log.eventSince(heard);
      heard = log.version;
      if (changes) stream.write(changes, done);
      else
        stream.end(new RequestError('busy', 'the stream fell too far behind.'));
    };
    const topic = this.#versions;
    const known = topic.render(principal);
    return this.#subscriptions.open(
      principal,
      topic,
      { ...stream, write },
      known,
    );
  }

  #getLog({ environment, audience }: Principal): ChangeLog {
    const logs = this.#getLogs(environment);
    const log = logs.get(audience) ?? new ChangeLog(environment, audience);
    logs.set(audience, log);
    log.catchUp();
    return log;
  }
}

/** Says that the relay is ready, and then that it is still there, until stopped. */
function greet(stream: Subscriber): () => void {
  let isWriting = false;
  const say = (message: Buffer): void => {
    if (isWriting) return;
    isWriting = true;
    stream.write(message, () => (isWriting = false));
  };
  say(providerReady);
  const timer = setInterval(say, keepAliveMs, keepAlive);
  return () => {
    clearInterval(timer);
  };
}
