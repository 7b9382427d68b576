// The YAML library is slow, and its tree is far larger than the file. In a thread,
// requests go on meanwhile, and the memory is given back when it ends.
import { Worker } from 'node:worker_threads';
import { codeOf } from '../errors.ts';
import { decode } from './decode.ts';
import { InputError } from './input-error.ts';
import { parseFile, syntaxOf, type Parsed, type RawFile } from './parse.ts';
import { parseJson } from './plain-json.ts';
import { SyntaxFault, type DocumentLimits, type Syntax } from './syntax.ts';
import { indexOutline, type Outline } from './yaml-outline.ts';
import type { Answer } from './yaml-worker.ts';
import { yaml } from './yaml.ts';

const parseOutline: (text: string) => Outline = JSON.parse;

/** Below this, starting a thread takes about as long as parsing. */
const leastBytesAside = 64 * 1024;

/** As `parseFile`, without blocking the event loop on a large YAML file. */
export async function parseFileAside(
  file: RawFile,
  limits: DocumentLimits,
  knownSyntax?: Syntax,
): Promise<Parsed> {
  if (file.bytes.length >= leastBytesAside) {
    const text = decode(file.name, file.bytes);
    if ((knownSyntax ?? syntaxOf(file.name, text)) === yaml) {
      const answer = await askThread(file.name, text, limits);
      return parseFile(file, limits, syntaxFrom(answer));
    }
  }
  return parseFile(file, limits, knownSyntax);
}

async function askThread(
  file: string,
  text: string,
  limits: DocumentLimits,
): Promise<Answer> {
  const worker = new Worker(new URL('yaml-worker.js', import.meta.url));
  try {
    return await new Promise<Answer>((resolve, reject) => {
      worker.on('message', resolve).on('error', reject);
      worker.postMessage([text, limits]);
    });
  } catch (error) {
    if (codeOf(error) !== 'ERR_WORKER_OUT_OF_MEMORY') throw error;
    const message =
      'there is not enough memory to parse this YAML. Split it into a folder of files, or write it as JSON.';
    throw new InputError({ file, message });
  } finally {
    await worker.terminate();
  }
}

/** The YAML syntax with its outcome ready, so this thread never builds the tree. */
function syntaxFrom(answer: Answer): Syntax {
  return {
    parse() {
      if (!('json' in answer))
        throw new SyntaxFault(answer.offset, answer.message);
      return { value: parseJson(answer.json), json: answer.json };
    },
    index: () =>
      indexOutline('outline' in answer ? parseOutline(answer.outline) : null),
  };
}
