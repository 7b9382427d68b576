// Loaded into a relay by memory.ts. On SIGUSR2 it says what the process holds.
import { readdirSync } from 'node:fs';
import process from 'node:process';
import { setImmediate } from 'node:timers/promises';
import { isMainThread } from 'node:worker_threads';

async function report() {
  // Buffers and weak references go a turn after their owners.
  for (let round = 0; round < 3; round++) {
    globalThis.gc();
    await setImmediate();
  }
  const { heapUsed, arrayBuffers, rss } = process.memoryUsage();
  const reading = {
    heap: heapUsed,
    buffers: arrayBuffers,
    rss,
    peakRss: process.resourceUsage().maxRSS * 1024,
    handles: process.getActiveResourcesInfo().length,
    descriptors: readdirSync('/dev/fd').length,
  };
  process.stdout.write(`probe ${JSON.stringify(reading)}\n`);
}

if (isMainThread) process.on('SIGUSR2', report);
