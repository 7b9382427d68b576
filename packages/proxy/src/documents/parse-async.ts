// The YAML library is slow, and its tree is far larger than the file.
import { decode } from './decode.ts';
import {
  parseFile,
  syntaxOf,
  syntaxOfName,
  type Parsed,
  type RawFile,
} from './parse.ts';
import { parseableText, parseJson } from './plain-json.ts';
import { ParseError, type DocumentLimits, type Syntax } from './syntax.ts';
import { runInWorker, needsThread } from './run-in-worker.ts';
import { indexOutline, type Outline } from './yaml-outline.ts';
import type { Answer } from './yaml-worker.ts';
import { yaml } from './yaml.ts';

const parseOutline: (text: string) => Outline = JSON.parse;

/** As `parseFile`, without blocking the event loop on a large YAML file. */
export async function parseFileAsync(
  file: RawFile,
  limits: DocumentLimits,
  knownSyntax: Syntax | undefined = syntaxOfName(file.name),
): Promise<Parsed> {
  const isAside =
    (knownSyntax ?? yaml) === yaml &&
    needsThread(file) &&
    (knownSyntax ?? syntaxOf(file.name, decode(file.name, file.bytes))) ===
      yaml;
  if (!isAside) return parseFile(file, limits, knownSyntax);
  const answer = await runInWorker<Answer>(
    new URL('yaml-worker.js', import.meta.url),
    [decode(file.name, file.bytes), limits],
    {
      file: file.name,
      message:
        'there is not enough memory to parse this YAML. Split it into a folder of files, or write it as JSON.',
    },
  );
  return parseFile(file, limits, syntaxFrom(answer));
}

/** The YAML syntax with its outcome ready, so this thread never builds the tree. */
function syntaxFrom(answer: Answer): Syntax {
  return {
    parse() {
      if (!('json' in answer))
        throw new ParseError(answer.offset, answer.message);
      const json = parseableText(answer.json);
      return { value: parseJson(json), json };
    },
    index: () =>
      indexOutline(
        'outline' in answer
          ? parseOutline(parseableText(answer.outline))
          : null,
      ),
  };
}
