// What lasts as long as the tab: the admin key and drafts. Browsers may forbid
// storage, and then nothing outlives a reload.
const prefix = 'flagrelay-console:v1:';

export function readSession(name: string): string | undefined {
  try {
    return sessionStorage.getItem(prefix + name) ?? undefined;
  } catch {
    return undefined;
  }
}

export function writeSession(name: string, text: string | undefined): void {
  try {
    if (text === undefined) sessionStorage.removeItem(prefix + name);
    else sessionStorage.setItem(prefix + name, text);
  } catch {
    // It stays in memory.
  }
}
