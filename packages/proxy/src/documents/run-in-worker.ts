import { Worker } from 'node:worker_threads';
import { codeOf } from '../errors.ts';
import { hasRoom, DocumentTooLargeError } from './heap-limit.ts';
import type { Finding } from './input-error.ts';
import type { RawFile } from './parse.ts';
import { treeFactor } from './weight.ts';

/** Below this, starting a thread takes about as long as parsing. */
const leastBytesAside = 64 * 1024;

/** Whether the syntax tree of a file should be built in a thread. */
export function needsThread({ bytes: { length } }: RawFile): boolean {
  return length >= leastBytesAside || !hasRoom(length * treeFactor);
}

/**
 * Gives the one answer of `script` to a message. Requests go on meanwhile, and
 * the thread's memory is given back when it ends. If that runs out, this throws
 * `DocumentTooLargeError` with `whenFull`.
 */
export async function runInWorker<Answer>(
  script: URL,
  message: unknown,
  whenFull: Finding,
): Promise<Answer> {
  const worker = new Worker(script);
  try {
    return await new Promise<Answer>((resolve, reject) => {
      worker.on('message', resolve).on('error', reject);
      worker.postMessage(message);
    });
  } catch (error) {
    if (codeOf(error) !== 'ERR_WORKER_OUT_OF_MEMORY') throw error;
    throw new DocumentTooLargeError(whenFull);
  } finally {
    await worker.terminate();
  }
}
