import { EventEmitter } from 'node:events';
import { isDeepStrictEqual } from 'node:util';
import type { EnvironmentOptions } from '../options/environment.ts';
import {
  Environment,
  type EnvironmentEvents,
  type EnvironmentSync,
} from './environment.ts';

/** A synchronizer's lifecycle. `previous` is the one that it replaces at a reload. */
export interface SyncLifecycle extends EnvironmentSync {
  /** Does the work that can fail on bad options. It changes nothing that is served. */
  prepare(previous?: SyncLifecycle): Promise<void>;
  start(environment: Environment, previous?: SyncLifecycle): void;
  stop(): void;
}

type CreateSynchronizer = (
  id: string,
  options: EnvironmentOptions,
) => SyncLifecycle;

/** The relay's environments, and the synchronizer of each. */
export class Registry extends EventEmitter<EnvironmentEvents> {
  #members = new Map<
    string,
    { environment: Environment; synchronizer: SyncLifecycle }
  >();
  readonly #createSynchronizer: CreateSynchronizer;

  constructor(createSynchronizer: CreateSynchronizer) {
    super();
    this.#createSynchronizer = createSynchronizer;
  }

  get environments(): Environment[] {
    return [...this.#members.values()].map(({ environment }) => environment);
  }

  /**
   * Applies all of `wanted`, or throws and changes nothing. An environment that
   * stays keeps its flags and subscribers, even if its source changes.
   */
  async configure(
    wanted: Readonly<Record<string, EnvironmentOptions>>,
  ): Promise<void> {
    const plans = await Promise.all(
      Object.entries(wanted).map(async ([id, options]) => {
        const existing = this.#members.get(id);
        if (
          existing &&
          hasSameSyncOptions(existing.environment.options, options)
        ) {
          return { id, options, synchronizer: existing.synchronizer };
        }
        const synchronizer = this.#createSynchronizer(id, options);
        await synchronizer.prepare(existing?.synchronizer);
        return { id, options, synchronizer };
      }),
    );

    const previous = this.#members;
    this.#members = new Map();
    for (const { id, options, synchronizer } of plans) {
      const existing = previous.get(id);
      previous.delete(id);
      const environment =
        existing?.environment ??
        new Environment(
          id,
          options,
          this,
          () => this.#members.get(id)?.synchronizer,
        );
      this.#members.set(id, { environment, synchronizer });
      environment.configure(options);
      if (synchronizer === existing?.synchronizer) continue;
      existing?.synchronizer.stop();
      synchronizer.start(environment, existing?.synchronizer);
    }
    for (const { environment, synchronizer } of previous.values()) {
      synchronizer.stop();
      environment.close();
    }
    this.emit('configure');
  }

  close(): void {
    for (const { environment, synchronizer } of this.#members.values()) {
      synchronizer.stop();
      environment.close();
    }
  }
}

function hasSameSyncOptions(
  left: EnvironmentOptions,
  right: EnvironmentOptions,
): boolean {
  return (['source', 'poll_interval', 'offline', 'log'] as const).every((key) =>
    isDeepStrictEqual(left[key], right[key]),
  );
}
