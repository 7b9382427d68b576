import { runInWorker, needsThread } from '../../documents/run-in-worker.ts';
import { AdminProblem } from '../problem.ts';
import { rewriteFile } from './file.ts';
import type { Answer } from './worker.ts';

/** As `rewriteFile`, without blocking the event loop on a large file. */
export async function rewriteFileAside(
  ...question: Parameters<typeof rewriteFile>
): Promise<Buffer> {
  const [file] = question;
  if (!needsThread(file)) return rewriteFile(...question);
  const answer = await runInWorker<Answer>(
    new URL('worker.js', import.meta.url),
    question,
    {
      file: file.name,
      message: 'there is not enough memory to edit this file. Edit it by hand.',
    },
  );
  if ('bytes' in answer) return Buffer.from(answer.bytes);
  throw new AdminProblem(answer.status, answer.message);
}
