import { parseRecord } from '@flagrelay/client';
import type { KeyValueStorage } from './options.ts';

/** One JSON object in storage. */
export interface StorageItem {
  read(): Record<string, unknown>;
  write(value: object): void;
}

/**
 * `open` finds the storage, which may be missing, forbidden or full; then
 * nothing is stored. The `v1` in each key is the version of what it holds.
 */
export function openStorageItem(
  open: () => KeyValueStorage | undefined,
  name: string,
): StorageItem {
  const key = `flagrelay:v1:${name}`;
  return {
    read() {
      try {
        return parseRecord(open()?.getItem(key));
      } catch {
        return {};
      }
    },
    write(value) {
      try {
        open()?.setItem(key, JSON.stringify(value));
      } catch {
        // The page works without it.
      }
    },
  };
}
