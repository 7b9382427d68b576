// The YAML library is slow, and its tree is far larger than the file.
import { decode } from './decode.ts';
import { refuseEnvFile } from './env-file.ts';
import {
  detectSyntax,
  parseDraft,
  parseText,
  type Draft,
  type Parsed,
  type RawFile,
} from './parse.ts';
import { decodeJson, parseJson } from './plain-json.ts';
import { needsWorker, runInWorker } from './run-in-worker.ts';
import type { Slip } from './slips.ts';
import type { Spelling } from './spellings.ts';
import { ParseError, type DocumentLimits, type Syntax } from './syntax.ts';
import {
  buildFileOutline,
  indexOutline,
  type Outline,
} from './yaml-outline.ts';
import { readYaml, yaml } from './yaml.ts';

/** The value, its outline and its spellings as JSON, or else the error. Bytes take no heap. */
type Conversion = { readonly slips: Uint8Array } & (
  | {
      readonly json: Uint8Array;
      readonly outline: Uint8Array;
      readonly spellings: Uint8Array;
      readonly isStream: boolean;
    }
  | { readonly offset: number; readonly message: string }
);

const parseSlips: (text: string) => Slip[] = JSON.parse;
const parseOutline: (text: string) => Outline = JSON.parse;
const parseSpellings: (text: string) => Spelling[] = JSON.parse;

/** Like `parseFile`, but parses large YAML in a worker thread. */
export async function parseFileAsync(
  { name, bytes }: RawFile,
  limits: DocumentLimits,
): Promise<Parsed> {
  const text = decode(name, bytes);
  const syntax = await prepare(name, text, limits, detectSyntax(name, text));
  return parseText(name, text, limits, syntax);
}

/** Like `parseFileAsync`, for a flag file of any format. `interpret` finishes the work. */
export async function parseDraftAsync(
  { name, bytes }: RawFile,
  limits: DocumentLimits,
  knownSyntax?: Syntax,
): Promise<Draft> {
  const text = decode(name, bytes);
  const syntax = knownSyntax ?? detectSyntax(name, text);
  if (syntax === yaml) refuseEnvFile(name, text);
  return parseDraft(
    name,
    text,
    limits,
    await prepare(name, text, limits, syntax),
  );
}

async function prepare(
  name: string,
  text: string,
  limits: DocumentLimits,
  syntax: Syntax,
): Promise<Syntax> {
  if (syntax !== yaml || !needsWorker(text)) return syntax;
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
  return toSyntax(conversion);
}

/** Runs in the worker. An error is returned, since it would lose its class if thrown. */
export function convertYaml(text: string, limits: DocumentLimits): Conversion {
  const encode = (value: unknown): Uint8Array =>
    new TextEncoder().encode(JSON.stringify(value));
  const slips: Slip[] = [];
  try {
    const { roots, result } = readYaml(text, limits, (slip) =>
      slips.push(slip),
    );
    const { value, spellings = [], isStream = false } = result;
    return {
      isStream,
      slips: encode(slips),
      json: encode(value),
      spellings: encode(spellings),
      outline: encode(buildFileOutline(roots)),
    };
  } catch (error) {
    if (!(error instanceof ParseError)) throw error;
    return {
      slips: encode(slips),
      offset: error.offset,
      message: error.message,
    };
  }
}

/** The YAML syntax with its result ready, so this thread never builds the tree. */
function toSyntax(conversion: Conversion): Syntax {
  return {
    parse(_text, _limits, onSlip) {
      for (const slip of parseSlips(decodeJson(conversion.slips))) onSlip(slip);
      if (!('json' in conversion)) {
        throw new ParseError(conversion.offset, conversion.message);
      }
      const json = decodeJson(conversion.json);
      const spellings = parseSpellings(decodeJson(conversion.spellings));
      const { isStream } = conversion;
      return { value: parseJson(json), json, spellings, isStream };
    },
    index: () =>
      indexOutline(
        'outline' in conversion
          ? parseOutline(decodeJson(conversion.outline))
          : null,
      ),
  };
}
