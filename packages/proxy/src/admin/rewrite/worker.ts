// The other end of thread.ts.
import { parentPort } from 'node:worker_threads';
import { DocumentTooLargeError } from '../../documents/heap-limit.ts';
import { AdminProblem, asProblem } from '../problem.ts';
import { rewriteFile } from './file.ts';

/** The new file, or else the problem. */
export type Answer =
  | { readonly bytes: Uint8Array }
  | { readonly status: number; readonly message: string };

type Question = Parameters<typeof rewriteFile>;

function answerTo([{ name, bytes }, ...rest]: Question): Answer {
  try {
    // A buffer arrives as a plain array of bytes.
    return { bytes: rewriteFile({ name, bytes: Buffer.from(bytes) }, ...rest) };
  } catch (error) {
    const problem =
      error instanceof DocumentTooLargeError ? asProblem(error) : error;
    if (!(problem instanceof AdminProblem)) throw error;
    return { status: problem.status, message: problem.message };
  }
}

parentPort?.once('message', (question: Question) => {
  parentPort?.postMessage(answerTo(question));
});
