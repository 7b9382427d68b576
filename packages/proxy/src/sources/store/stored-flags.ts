import type { JsonObject } from '@flagrelay/core';

/** One version of the flags. It stays the same object until they are edited. */
export interface StoredVersion {
  readonly document: JsonObject;
  /** Empty if the cache has no entry. */
  readonly history: readonly unknown[];
}

/** What the `store` source needs of the flags that the management API keeps. */
export interface StoredFlags {
  readonly entry: {
    readonly key: string;
    watch(onChange: () => void, signal: AbortSignal): void;
  };
  /** The version that this node last read or wrote. */
  readonly latest: StoredVersion | undefined;
  read(): Promise<StoredVersion>;
  /** Why the environment, which has no entry, is not simply new. */
  describeLoss(): Promise<string | undefined>;
}
