// Loaded into a relay by memory.ts. On SIGUSR2 it says what the process holds.
import { subscribe } from 'node:diagnostics_channel';
import { readdirSync } from 'node:fs';
import process from 'node:process';
import { setImmediate } from 'node:timers/promises';
import { getHeapCodeStatistics, getHeapStatistics } from 'node:v8';
import { isMainThread } from 'node:worker_threads';

const accepted = new Set();
subscribe('net.server.socket', ({ socket }) =>
  accepted.add(new WeakRef(socket)),
);

async function report() {
  // Buffers and weak references go a turn after their owners.
  for (let round = 0; round < 3; round++) {
    globalThis.gc();
    for (const socket of accepted) if (!socket.deref()) accepted.delete(socket);
    await setImmediate();
  }
  const { heapUsed, arrayBuffers, rss } = process.memoryUsage();
  const code = getHeapCodeStatistics().code_and_metadata_size;
  const reading = {
    heap: heapUsed - code,
    code,
    heapPages: getHeapStatistics().total_physical_size,
    buffers: arrayBuffers,
    rss,
    peakRss: process.resourceUsage().maxRSS * 1024,
    sockets: accepted.size,
    handles: process.getActiveResourcesInfo().length,
    descriptors: readdirSync('/dev/fd').length,
  };
  process.stdout.write(`probe ${JSON.stringify(reading)}\n`);
}

if (isMainThread) process.on('SIGUSR2', report);
