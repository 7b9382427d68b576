// Parses options so that a text option can get its value as it was typed.
import { isObject, type JsonValue, type Path } from '@flagrelay/core';
import { visit } from 'yaml';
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
import { defaultDocumentLimits, type Syntax } from '../documents/syntax.ts';
import { YamlReader } from '../documents/yaml-reader.ts';
import { parseYaml, yaml } from '../documents/yaml.ts';

/** Takes `00123` and `.inf` as text, since the schema knows where a number is wanted. */
const optionsYaml: Syntax = {
  ...yaml,
  parse(text, limits) {
    const document = parseYaml(text);
    visit(document ?? null, {
      Scalar(_, node) {
        const { value, source = '' } = node;
        if (typeof value !== 'number') return;
        if (!Number.isFinite(value) || /^[-+]?0\d/.test(source)) {
          node.value = source;
        }
      },
    });
    return new YamlReader(limits).read(document?.contents);
  },
};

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
    parse(text, limits) {
      const { value } = syntax.parse(text, limits);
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
