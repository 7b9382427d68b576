import { baseOf, isCopy, randomId, type Copy } from '@flagrelay/client';
import type {
  FlagrelayWebProviderOptions,
  KeyValueStorage,
} from './options.ts';
import { slotOf } from './slot.ts';

const mostContexts = 5;
const mostExposures = 2000;

/** FNV-1a, 64 bits. It keeps contexts out of storage, and needs no HTTPS. */
function hashOf(text = ''): string {
  let hash = 0xcbf29ce484222325n;
  for (const byte of new TextEncoder().encode(text)) {
    hash = BigInt.asUintN(64, (hash ^ BigInt(byte)) * 0x100000001b3n);
  }
  return hash.toString(36);
}

/** What a provider remembers between loads of a page. */
export interface Memory {
  /** This browser's random targeting key. */
  id(): string;
  /** The stored answer to a request. */
  copy(request?: string): Copy | undefined;
  /** Stores an answer, and forgets the context that has waited longest. */
  keep(copy: Copy, request?: string): void;
  /** Whether an exposure was recorded in this browser session. */
  has(exposure: string): boolean;
  add(exposure: string): void;
}

export function openMemory(options: FlagrelayWebProviderOptions): Memory {
  const { storage } = options;
  const scope = hashOf(JSON.stringify([baseOf(options), options.apiKey]));
  const local = (): KeyValueStorage | undefined =>
    storage === false ? undefined : (storage ?? window.localStorage);
  const session = (): KeyValueStorage | undefined =>
    storage === false ? undefined : window.sessionStorage;
  const identity = slotOf(local, 'id');
  const copies = slotOf(local, `flags:${scope}`);
  const exposures = slotOf(session, `exposures:${scope}`);
  const stored = exposures.read().sent;
  let sent: unknown[] = Array.isArray(stored) ? stored : [];
  let id = identity.read().id;

  return {
    id() {
      if (!id) identity.write({ id: (id = randomId()) });
      return String(id);
    },
    copy(request) {
      const copy = copies.read()[hashOf(request)];
      return isCopy(copy) ? copy : undefined;
    },
    keep(copy, request) {
      const name = hashOf(request);
      const others = Object.entries(copies.read())
        .filter(([other]) => other !== name)
        .slice(1 - mostContexts);
      copies.write(Object.fromEntries([...others, [name, copy]]));
    },
    has: (exposure) => sent.includes(exposure),
    add(exposure) {
      sent = [...sent, exposure].slice(-mostExposures);
      exposures.write({ sent });
    },
  };
}
