// The YAML library is slow, and its tree is far larger than the file.
import { decode } from './decode.ts';
import { detectSyntax, parseText, type Parsed, type RawFile } from './parse.ts';
import { decodeJson, parseJson } from './plain-json.ts';
import { needsWorker, runInWorker } from './run-in-worker.ts';
import type { Spelling } from './spellings.ts';
import { ParseError, type DocumentLimits, type Syntax } from './syntax.ts';
import { buildOutline, indexOutline, type Outline } from './yaml-outline.ts';
import { YamlReader } from './yaml-reader.ts';
import { parseYaml, yaml } from './yaml.ts';

/** The value, its outline and its spellings as JSON, or else the error. Bytes take no heap. */
type Conversion =
  | {
      readonly json: Uint8Array;
      readonly outline: Uint8Array;
      readonly spellings: Uint8Array;
    }
  | { readonly offset: number; readonly message: string };

const parseOutline: (text: string) => Outline = JSON.parse;
const parseSpellings: (text: string) => Spelling[] = JSON.parse;

/** Like `parseFile`, but parses large YAML in a worker thread. */
export async function parseFileAsync(
  { name, bytes }: RawFile,
  limits: DocumentLimits,
  knownSyntax?: Syntax,
): Promise<Parsed> {
  const text = decode(name, bytes);
  const syntax = knownSyntax ?? detectSyntax(name, text);
  if (syntax !== yaml || !needsWorker(text)) {
    return parseText(name, text, limits, syntax);
  }
  const conversion = await runInWorker(
    import.meta.url,
    convertYaml,
    [text, limits],
    {
      file: name,
      message:
        'there is not enough memory to parse this YAML. Split it into a folder of files, or write it as JSON.',
    },
  );
  return parseText(name, text, limits, toSyntax(conversion));
}

/** Runs in the worker. An error is returned, since it would lose its class if thrown. */
export function convertYaml(text: string, limits: DocumentLimits): Conversion {
  const encode = (value: unknown): Uint8Array =>
    new TextEncoder().encode(JSON.stringify(value));
  try {
    const root = parseYaml(text)?.contents;
    const { value, spellings } = new YamlReader(limits).read(root);
    return {
      json: encode(value),
      spellings: encode(spellings),
      outline: encode(buildOutline(root)),
    };
  } catch (error) {
    if (!(error instanceof ParseError)) throw error;
    return { offset: error.offset, message: error.message };
  }
}

/** The YAML syntax with its result ready, so this thread never builds the tree. */
function toSyntax(conversion: Conversion): Syntax {
  return {
    parse() {
      if (!('json' in conversion)) {
        throw new ParseError(conversion.offset, conversion.message);
      }
      const json = decodeJson(conversion.json);
      const spellings = parseSpellings(decodeJson(conversion.spellings));
      return { value: parseJson(json), json, spellings };
    },
    index: () =>
      indexOutline(
        'outline' in conversion
          ? parseOutline(decodeJson(conversion.outline))
          : null,
      ),
  };
}
