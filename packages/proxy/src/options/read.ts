// Parses options so that a text option can get its value as it was typed.
import { isObject, type JsonValue, type Path } from '@flagrelay/core';
import { parseDocument, visit } from 'yaml';
import { InputError } from '../documents/input-error.ts';
import { json } from '../documents/json.ts';
import {
  findSyntaxByName,
  parseFile,
  type Parsed,
} from '../documents/parse.ts';
import { parseJson } from '../documents/plain-json.ts';
import { readContent } from '../documents/read.ts';
import type { Spelling } from '../documents/spellings.ts';
import {
  defaultDocumentLimits,
  ParseError,
  type Syntax,
} from '../documents/syntax.ts';
import { yaml } from '../documents/yaml.ts';

/** Takes `00123` and `.inf` as text, since the schema knows where a number is wanted. */
const optionsYaml: Syntax = {
  ...yaml,
  parse(text, ...rest) {
    const quotes = findNumbersToQuote(text);
    const quoted = [0, ...quotes]
      .map((start, index) => text.slice(start, quotes[index]))
      .join("'");
    try {
      return yaml.parse(quoted, ...rest);
    } catch (error) {
      if (!(error instanceof ParseError)) throw error;
      const { offset, message } = error;
      const added = quotes.filter((at, index) => at + index < offset).length;
      throw new ParseError(offset - added, message);
    }
  },
};

/** The start and the end of each number that the YAML reader would refuse. */
function findNumbersToQuote(text: string): number[] {
  const offsets: number[] = [];
  visit(parseDocument(text, { schema: 'core', uniqueKeys: false }), {
    Scalar(_, { value, source = '', range, tag }) {
      if (typeof value !== 'number' || !range || tag) return;
      if (!Number.isFinite(value) || /^[-+]?0\d/.test(source)) {
        offsets.push(range[0], range[1]);
      }
    },
  });
  return offsets;
}

/** Throws `InputError`. */
export async function readOptionsFile(path: string): Promise<Parsed> {
  const { isFolder, files } = await readContent(path, defaultDocumentLimits);
  if (isFolder || !files[0]) {
    throw new InputError({
      file: path,
      message: 'this is a folder, not a file.',
    });
  }
  const syntax = findSyntaxByName(path) ?? yaml;
  return parseFile(
    files[0],
    defaultDocumentLimits,
    syntax === yaml ? optionsYaml : withSpellings(syntax),
  );
}

/** The list, map or `null` in a variable's text, if that is JSON. */
export function parseVariable(
  text: string,
): Pick<Parsed, 'value' | 'spellings'> | undefined {
  try {
    const value = parseJson(text);
    if (typeof value !== 'object') return undefined;
    return { value, spellings: listNumbers(value, text, json) };
  } catch {
    return undefined;
  }
}

function withSpellings(syntax: Syntax): Syntax {
  return {
    ...syntax,
    parse(text, ...rest) {
      const { value } = syntax.parse(text, ...rest);
      return { value, spellings: listNumbers(value, text, syntax) };
    },
  };
}

function listNumbers(
  root: JsonValue,
  source: string,
  syntax: Syntax,
): Spelling[] {
  const findOffset = syntax.index(source);
  const list = (value: JsonValue, path: Path): Spelling[] => {
    if (typeof value === 'number') {
      // In TOML, the offset may be that of the key or the table.
      const rest = source.slice(findOffset(path, false));
      const text = rest
        .match(/(?<=^|[\s=,[])[-+]?\d[-+\w.]*/g)
        ?.find((it) => Number(it.replaceAll('_', '')) === value);
      return text === undefined ? [] : [{ path, text }];
    }
    if (typeof value !== 'object' || value === null) return [];
    return Object.entries(value).flatMap(([key, member]) =>
      list(member, [...path, isObject(value) ? key : Number(key)]),
    );
  };
  return list(root, []);
}
