import { setFlagsFromString } from 'node:v8';

/**
 * V8 counts request bodies against the heap's room to grow, and gives a heap as
 * small as the relay's very little: a few megabytes of batches then start a full
 * collection. This grants the most that V8 ever grants by itself, four times
 * what is alive.
 */
export function giveHeapRoom(): void {
  setFlagsFromString('--heap-growing-percent=300');
}
