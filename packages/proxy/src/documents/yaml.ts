import { isScalar, parseAllDocuments, type Document } from 'yaml';
import type { OnSlip, Slip } from './slips.ts';
import {
  ParseError,
  refuseSlip,
  type DocumentLimits,
  type Syntax,
  type SyntaxResult,
} from './syntax.ts';
import { explainFault } from './yaml-hints.ts';
import { indexOutline, buildFileOutline } from './yaml-outline.ts';
import { YamlReader } from './yaml-reader.ts';
import { unwrap } from './yaml-unwrap.ts';

/** YAML 1.2, with anchors and merge keys. */
export const yaml: Syntax = {
  parse: (text, limits, onSlip) => readYaml(text, limits, onSlip).result,

  index(text) {
    const documents = parseDocuments(text, () => undefined);
    return indexOutline(buildFileOutline(documents.map((it) => it.contents)));
  },
};

/** As `Syntax.parse`, with the tree of each document. */
export function readYaml(
  text: string,
  limits: DocumentLimits,
  onSlip: OnSlip,
): { roots: unknown[]; result: SyntaxResult } {
  const roots = parseDocuments(text, onSlip).map((it) => it.contents);
  try {
    return { roots, result: new YamlReader(limits, onSlip).read(roots) };
  } catch (error) {
    const isAlias = error instanceof ParseError && text[error.offset] === '*';
    throw (isAlias ? explainFault(text, error.offset) : undefined) ?? error;
  }
}

/** The one document in `text`, with its comments and positions. */
export function parseYaml(text: string): Document.Parsed | undefined {
  return parseDocuments(text, refuseSlip)[0];
}

/** The documents that are not empty. */
function parseDocuments(text: string, onSlip: OnSlip): Document.Parsed[] {
  const documents = parseUnwrapped(text, onSlip);
  for (const { errors, warnings } of documents) {
    const tags = warnings.filter(({ code }) => code === 'TAG_RESOLVE_FAILED');
    for (const fault of [...errors, ...tags]) {
      const [offset, end] = fault.pos;
      const message = `this is not valid YAML: ${fault.message}.`;
      const explained = explainFault(text, offset);
      const isTag =
        errors.length === 0 && /^![\w-]+$/.test(text.slice(offset, end));
      if (explained || !isTag) {
        throw (
          findPastedSpace(text) ?? explained ?? new ParseError(offset, message)
        );
      }
      onSlip({ kind: 'unknownTag', offset, message });
    }
  }
  const filled = documents.filter(
    ({ contents }) => contents && !(isScalar(contents) && !contents.source),
  );
  if (filled[1]) {
    onSlip({
      kind: 'secondDocument',
      offset: filled[1].range[0],
      message: 'a second YAML document starts here. Keep one in each file.',
    });
  }
  return filled;
}

/** Bounds the characters that are parsed again, since each repair takes a new parse. */
const maxRepairWork = 4_000_000;

/** Reads past lines that are indented too little, unless the text has other faults too. */
function parseUnwrapped(text: string, onSlip: OnSlip): Document.Parsed[] {
  const original = parseAll(text);
  const slips: Slip[] = [];
  let [current, documents] = [text, original];
  for (;;) {
    const broken = documents.find(({ errors }) => errors.length > 0);
    const fault = broken?.errors[0];
    if (!fault) break;
    const [offset] = fault.pos;
    const repaired =
      /sufficiently indented|Missing closing/.test(fault.message) &&
      slips.length * text.length < maxRepairWork &&
      unwrap(current, broken, offset);
    if (!repaired) return original;
    const message =
      'the lines that continue brackets or quotes must be indented further than their key.';
    slips.push({ kind: 'shortIndent', offset, message });
    [current, documents] = [repaired, parseAll(repaired)];
  }
  for (const slip of slips) onSlip(slip);
  return documents;
}

function parseAll(text: string): Document.Parsed[] {
  return parseAllDocuments(text, {
    schema: 'core',
    resolveKnownTags: false,
    // The reader checks this in linear time; the library's check is quadratic.
    uniqueKeys: false,
    // Pretty errors quote the line, which may hold a secret.
    prettyErrors: false,
  });
}

function findPastedSpace(text: string): ParseError | undefined {
  const pasted = /(?<=^ {0,200}|:)[\u00a0\u2000-\u200b\u202f\u3000]/m.exec(
    text,
  );
  if (!pasted) return undefined;
  return new ParseError(
    pasted.index,
    'there is an invisible or non-breaking space here. Use a plain space.',
  );
}
