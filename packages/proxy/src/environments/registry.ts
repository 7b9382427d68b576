import { EventEmitter } from 'node:events';
import { isDeepStrictEqual } from 'node:util';
import type { EnvironmentOptions } from '../options/environment.ts';
import { Access } from './access.ts';
import { Environment, type EnvironmentEvents } from './environment.ts';
import type { Feed } from './feed.ts';

type CreateFeed = (id: string, options: EnvironmentOptions) => Feed;

/** The relay's environments, and the feed of each. */
export class Registry extends EventEmitter<EnvironmentEvents> {
  #access = new Access([]);
  #entries = new Map<string, { environment: Environment; feed: Feed }>();
  readonly #createFeed: CreateFeed;

  constructor(createFeed: CreateFeed) {
    super();
    this.#createFeed = createFeed;
  }

  get access(): Access {
    return this.#access;
  }

  get environments(): Environment[] {
    return [...this.#entries.values()].map(({ environment }) => environment);
  }

  /**
   * Applies all of `wanted`, or throws and changes nothing. An environment that
   * stays keeps its flags and subscribers, even if its source changes.
   */
  async configure(
    wanted: Readonly<Record<string, EnvironmentOptions>>,
    adminKeys: readonly string[] = [],
  ): Promise<void> {
    const plans = await Promise.all(
      Object.entries(wanted).map(async ([id, options]) => {
        const held = this.#entries.get(id);
        if (held && sameFeed(held.environment.options, options)) {
          return { id, options, feed: held.feed };
        }
        const feed = this.#createFeed(id, options);
        await feed.prepare();
        return { id, options, feed };
      }),
    );

    const previous = this.#entries;
    this.#entries = new Map();
    for (const { id, options, feed } of plans) {
      const held = previous.get(id);
      previous.delete(id);
      const environment =
        held?.environment ?? new Environment(id, options, this);
      this.#entries.set(id, { environment, feed });
      environment.configure(options);
      if (feed === held?.feed) continue;
      held?.feed.stop();
      feed.start(environment, held?.feed);
    }
    for (const { environment, feed } of previous.values()) {
      feed.stop();
      environment.close();
    }
    this.#access = new Access(this.environments, adminKeys, this.#access);
    this.emit('access', this.#access);
  }

  close(): void {
    for (const { environment, feed } of this.#entries.values()) {
      feed.stop();
      environment.close();
    }
  }
}

function sameFeed(
  left: EnvironmentOptions,
  right: EnvironmentOptions,
): boolean {
  return (['source', 'poll_interval', 'offline', 'log'] as const).every((key) =>
    isDeepStrictEqual(left[key], right[key]),
  );
}
