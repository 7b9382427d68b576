import { once } from 'node:events';
import type { Relay } from './process.ts';

export const mebibyte = 1024 * 1024;

const probe = new URL('probe.js', import.meta.url);

/** The variables for a relay with a capped heap, which `measure` can read. */
export function capped(mebibytes: number) {
  return {
    NODE_OPTIONS: `--max-old-space-size=${mebibytes} --expose-gc --import=${probe.href}`,
  };
}

/**
 * Memory is in bytes. `heap` leaves out compiled `code`, which grows for minutes.
 * `heapPages` is what V8 keeps resident for both, used or not. `sockets` are the
 * accepted ones still in the heap, open or not, and `handles` those that keep the
 * process alive.
 */
export type Reading = Record<
  | 'heap'
  | 'code'
  | 'heapPages'
  | 'buffers'
  | 'rss'
  | 'peakRss'
  | 'sockets'
  | 'handles'
  | 'descriptors',
  number
>;

/** What a `capped` relay holds after a full garbage collection. */
export async function measure({ child, output }: Relay): Promise<Reading> {
  const from = output.stdout.length;
  child.kill('SIGUSR2');
  for (;;) {
    const found = /^probe (.*)\n/m.exec(output.stdout.slice(from));
    if (found) return JSON.parse(found[1]);
    await once(child, 'output');
  }
}
