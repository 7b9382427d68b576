import { Worker } from 'node:worker_threads';
import { getErrorCode } from '../errors.ts';
import {
  DocumentTooLargeError,
  getMaxDocumentHeapBytes,
} from './heap-limit.ts';
import type { Problem } from './input-error.ts';
import type { WorkerTask } from './worker.ts';

/** Below this, starting a worker takes about as long as parsing. */
const minWorkerLength = 64 * 1024;
/** The most heap that a syntax tree takes for each character of its text. */
const maxTreeBytesPerCharacter = 600;

/** Whether the syntax tree of a text is too slow or too large for the main thread. */
export function needsWorker({ length }: string): boolean {
  return (
    length >= minWorkerLength ||
    length * maxTreeBytesPerCharacter > getMaxDocumentHeapBytes()
  );
}

/**
 * Calls `task`, which `moduleUrl` exports under its own name, in a new worker
 * thread. Requests go on meanwhile. If the worker's heap fills, this throws
 * `DocumentTooLargeError` with `outOfMemory`.
 */
export async function runInWorker<Args extends unknown[], Result>(
  moduleUrl: string,
  task: (...args: Args) => Result,
  args: Args,
  outOfMemory: Problem,
): Promise<Result> {
  const worker = new Worker(new URL('worker.js', import.meta.url));
  try {
    return await new Promise<Result>((resolve, reject) => {
      const message: WorkerTask = { moduleUrl, name: task.name, args };
      worker.on('message', resolve).on('error', reject).postMessage(message);
    });
  } catch (error) {
    if (getErrorCode(error) !== 'ERR_WORKER_OUT_OF_MEMORY') throw error;
    throw new DocumentTooLargeError(outOfMemory);
  } finally {
    await worker.terminate();
  }
}
