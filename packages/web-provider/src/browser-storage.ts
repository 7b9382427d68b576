import {
  buildBaseUrl,
  isCachedResponse,
  randomId,
  type CachedResponse,
} from '@flagrelay/client';
import type {
  FlagrelayWebProviderOptions,
  KeyValueStorage,
} from './options.ts';
import { openStorageItem } from './storage-item.ts';

const maxContexts = 5;
const maxExposures = 2000;

/** FNV-1a, 64 bits. It keeps contexts out of storage, and needs no HTTPS. */
function fnv1a(text = ''): string {
  let hash = 0xcbf29ce484222325n;
  for (const byte of new TextEncoder().encode(text)) {
    hash = BigInt.asUintN(64, (hash ^ BigInt(byte)) * 0x100000001b3n);
  }
  return hash.toString(36);
}

/** What a provider remembers between loads of a page. */
export interface BrowserStorage {
  /** This browser's random targeting key. */
  id(): string;
  /** The stored answer to a request. */
  readResponse(request?: string): CachedResponse | undefined;
  /** Stores an answer, and forgets the context that has waited longest. */
  writeResponse(copy: CachedResponse, request?: string): void;
  /** Whether an exposure was recorded in this browser session. */
  has(exposure: string): boolean;
  add(exposure: string): void;
}

export function openBrowserStorage(
  options: FlagrelayWebProviderOptions,
): BrowserStorage {
  const { storage } = options;
  const scope = fnv1a(JSON.stringify([buildBaseUrl(options), options.apiKey]));
  const local = (): KeyValueStorage | undefined =>
    storage === false ? undefined : (storage ?? window.localStorage);
  const session = (): KeyValueStorage | undefined =>
    storage === false ? undefined : window.sessionStorage;
  const identity = openStorageItem(local, 'id');
  const copies = openStorageItem(local, `flags:${scope}`);
  const exposures = openStorageItem(session, `exposures:${scope}`);
  const stored = exposures.read().sent;
  let sent: unknown[] = Array.isArray(stored) ? stored : [];
  let id = identity.read().id;

  return {
    id() {
      if (!id) identity.write({ id: (id = randomId()) });
      return String(id);
    },
    readResponse(request) {
      const copy = copies.read()[fnv1a(request)];
      return isCachedResponse(copy) ? copy : undefined;
    },
    writeResponse(copy, request) {
      const name = fnv1a(request);
      const others = Object.entries(copies.read())
        .filter(([other]) => other !== name)
        .slice(1 - maxContexts);
      copies.write(Object.fromEntries([...others, [name, copy]]));
    },
    has: (exposure) => sent.includes(exposure),
    add(exposure) {
      sent = [...sent, exposure].slice(-maxExposures);
      exposures.write({ sent });
    },
  };
}
