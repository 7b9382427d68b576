/** What one read of a key found. */
export interface Stored {
  /** `undefined` if there is nothing, and empty if what is there is not bytes. */
  readonly bytes: Buffer | undefined;
  /**
   * Compare-and-set: writes, unless the key has changed since this read, and
   * says whether it did. After a rejection, the write may or may not have landed.
   */
  replace(bytes: Buffer): Promise<boolean>;
}

/** Redis, MongoDB or DynamoDB. Every call ends within `cache.timeout`. */
export interface Store {
  read(key: string): Promise<Stored>;
  /**
   * The time on the server that holds `key`, in milliseconds since 1970: one clock
   * for all nodes. `undefined` if the server does not tell it.
   */
  now(key: string): Promise<number | undefined>;
  /** Calls `onChange` whenever `key` is worth reading early, until `signal` aborts. */
  watch?(key: string, onChange: () => void, signal: AbortSignal): void;
  close(): Promise<void>;
}

/** Stands for a value that is there, but cannot be read as bytes. */
export const unreadable = Buffer.alloc(0);
