// Makes a vendor's file mean what it means to that vendor's program. This is done
// before a snapshot is made, so that every engine that compiles its JSON agrees.
import {
  detectFormat,
  DocumentError,
  formatNames,
  isObject,
  type FormatName,
  type JsonValue,
} from '@flagrelay/core';
import { mergeFolder, requireMap } from '../folder.ts';
import type { Draft, Parsed } from '../parse.ts';
import type { DocumentLimits } from '../syntax.ts';
import { fillDefaults } from './defaults.ts';
import { applyEdits, getAt, select } from './edit.ts';
import { joinFlagd } from './flagd-join.ts';
import { readFlagd, readFlagdResource } from './flagd.ts';
import { readGoff } from './goff.ts';
import { extractFlagSpecs, findResources } from './kubernetes.ts';
import { tolerateSlips } from './tolerance.ts';

/** Without `format`, the file's shape decides. Throws `InputError`. */
export function interpretFile(
  draft: Draft,
  format: FormatName | undefined,
  limits: DocumentLimits,
): Parsed {
  const specs = readResources(draft, format, limits);
  if (specs[0])
    return specs.length === 1
      ? specs[0]
      : joinFlagd(draft.locator()([]).file, specs);
  // The compiler's refusal then says what the resource is.
  const [resource] = findResources(draft);
  if (resource && draft.isStream) return select(draft, resource);
  const known = format ?? findFormat(draft);
  const parsed = read(draft, known);
  return known === 'goff' ? allowNoFlags(parsed) : parsed;
}

/** Like `interpretFile`, and joins the files into one document. */
export function interpretFolder(
  name: string,
  drafts: readonly Draft[],
  format: FormatName | undefined,
  limits: DocumentLimits,
): Parsed {
  const specs = drafts.map((draft) => readResources(draft, format, limits));
  const hasSpecs = specs.some((list) => list.length > 0);
  const found = new Set(drafts.map(findFormat));
  const known =
    format ?? (hasSpecs ? 'flagd' : formatNames.find((it) => found.has(it)));
  if (known === 'flagd') {
    const sources = drafts.flatMap((draft, index) => {
      if (hasSpecs && findResources(draft).length > 0)
        return specs[index] ?? [];
      const file = read(draft, known);
      requireMap(file);
      return file;
    });
    return joinFlagd(name, sources);
  }
  const files = drafts.map((draft) => read(draft, known));
  if (known !== 'goff') return mergeFolder(name, files);
  const merged = mergeFolder(
    name,
    files.filter(({ value }) => value !== null),
  );
  const blank = files.find(({ value }) => value === null)?.locator()([]);
  return { ...allowNoFlags(merged), blank };
}

function read(draft: Draft, format: FormatName | undefined): Parsed {
  const parsed = tolerateSlips(draft, format);
  if (format === 'goff') return readGoff(parsed);
  if (format === 'flagd') return allowNullFlags(readFlagd(parsed));
  return format ? fillDefaults(parsed, format) : parsed;
}

function readResources(
  draft: Draft,
  format: FormatName = 'flagd',
  limits: DocumentLimits,
): Parsed[] {
  if (format !== 'flagd') return [];
  return extractFlagSpecs(draft, limits).map((spec) =>
    allowNullFlags(readFlagdResource(tolerateSlips(spec, 'flagd'))),
  );
}

function findFormat({ value, isStream }: Draft): FormatName | undefined {
  try {
    return detectFormat(isStream ? getAt(value, [0]) : value);
  } catch (error) {
    if (error instanceof DocumentError) return undefined;
    throw error;
  }
}

/** Engines refuse an empty document, but take GO Feature Flag's envelope with no flags. */
function allowNoFlags(parsed: Parsed): Parsed {
  const { value, locator } = parsed;
  const none: JsonValue = { flags: {} };
  if (value === null) return { value: none, blank: locator()([]), locator };
  return isObject(value) && Object.keys(value).length === 0
    ? { value: none, locator }
    : parsed;
}

/** flagd takes `flags:` with nothing below it. */
function allowNullFlags(parsed: Parsed): Parsed {
  if (getAt(parsed.value, ['flags']) !== null) return parsed;
  const blank = parsed.locator()(['flags'], true);
  return { ...applyEdits(parsed, [{ path: ['flags'], value: {} }]), blank };
}
