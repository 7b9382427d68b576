// A full heap ends the process, and cannot be caught. So each step of a load
// says beforehand what it will need.
import { getHeapStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { InputError } from './input-error.ts';

const mebibyte = 1024 * 1024;
/** The rest is for requests. V8 also gives up on a heap that stays nearly full. */
const usableShare = 0.85;

/** A document that may be sound, but that this process cannot hold. */
export class DocumentTooLargeError extends InputError {}

/** Whether the heap can take `bytes` more. */
export function hasRoom(bytes: number): boolean {
  return shortfallOf(bytes) <= 0;
}

/** Throws `DocumentTooLargeError` unless the heap can take `bytes` more. */
export function requireRoom(bytes: number): void {
  const shortfall = shortfallOf(bytes);
  if (shortfall <= 0) return;
  const [needed, free] = [bytes, Math.max(0, bytes - shortfall)];
  throw new DocumentTooLargeError({
    message: `there is not enough memory for this document: it may need ${Math.ceil(needed / mebibyte)} MiB more, and the heap has ${Math.floor(free / mebibyte)} MiB to spare. Make it smaller, or raise --max-old-space-size in NODE_OPTIONS.`,
  });
}

function shortfallOf(bytes: number): number {
  const measure = (): number => {
    const { heap_size_limit, used_heap_size } = getHeapStatistics();
    return used_heap_size + bytes - lastingBytes(heap_size_limit) * usableShare;
  };
  const withGarbage = measure();
  if (withGarbage <= 0) return withGarbage;
  collectGarbage();
  return measure();
}

/**
 * V8's limit includes the space for young objects, where no document stays. That
 * is a small share, unless the rest was made smaller by hand.
 */
function lastingBytes(limit: number): number {
  const flags = [process.env.NODE_OPTIONS, ...process.execArgv].join(' ');
  const given = [...flags.matchAll(/--max[-_]old[-_]space[-_]size=(\d+)/g)];
  return Number(given.at(-1)?.[1]) * mebibyte || limit * 0.9;
}

export function collectGarbage(): void {
  setFlagsFromString('--expose-gc');
  runInNewContext('gc()');
}
