// The YAML library is slow, and its tree is far larger than the file. In a thread,
// requests go on meanwhile, and the memory is given back when it ends.
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { decode } from './decode.ts';
import { parseJson } from './json.ts';
import { parseFile, syntaxOf, type Parsed, type RawFile } from './parse.ts';
import { SyntaxFault, type DocumentLimits, type Syntax } from './syntax.ts';
import { yaml } from './yaml.ts';

type Answer = string | { readonly offset: number; readonly message: string };

const nextAnswer: (worker: Worker, event: 'message') => Promise<Answer[]> =
  once;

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
      return parseFile(file, limits, await yamlParsedAside(text, limits));
    }
  }
  return parseFile(file, limits, knownSyntax);
}

/** Parses `text` in a thread. Gives the YAML syntax, with that outcome ready. */
async function yamlParsedAside(
  text: string,
  limits: DocumentLimits,
): Promise<Syntax> {
  const worker = new Worker(new URL('yaml-worker.js', import.meta.url));
  try {
    worker.postMessage([text, limits]);
    const [answer = ''] = await nextAnswer(worker, 'message');
    return {
      ...yaml,
      parse() {
        if (typeof answer === 'string')
          return { value: parseJson(answer), json: answer };
        throw new SyntaxFault(answer.offset, answer.message);
      },
    };
  } finally {
    await worker.terminate();
  }
}
