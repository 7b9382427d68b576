import { isScalar, parseAllDocuments, type Document } from 'yaml';
import { ParseError, type Syntax } from './syntax.ts';
import { indexOutline, buildOutline } from './yaml-outline.ts';
import { YamlReader } from './yaml-reader.ts';

/** YAML 1.2, with anchors and merge keys. */
export const yaml: Syntax = {
  parse: (text, limits) =>
    new YamlReader(limits).read(parseYaml(text)?.contents),

  index: (text) => indexOutline(buildOutline(parseYaml(text)?.contents)),
};

/** The one document in `text`, with its comments and positions. */
export function parseYaml(text: string): Document.Parsed | undefined {
  const documents = parseAllDocuments(text, {
    schema: 'core',
    resolveKnownTags: false,
    // The reader checks this in linear time; the library's check is quadratic.
    uniqueKeys: false,
    // Pretty errors quote the line, which may hold a secret.
    prettyErrors: false,
  });
  for (const { errors, warnings } of documents) {
    const fault =
      errors[0] ?? warnings.find(({ code }) => code === 'TAG_RESOLVE_FAILED');
    if (!fault) continue;
    const pasted = /(?<=^ {0,200}|:)[\u00a0\u2000-\u200b\u202f\u3000]/m.exec(
      text,
    );
    throw pasted
      ? new ParseError(
          pasted.index,
          'there is an invisible or non-breaking space here. Use a plain space.',
        )
      : new ParseError(
          fault.pos[0],
          `this is not valid YAML: ${fault.message}.`,
        );
  }
  const [first, second] = documents.filter(
    ({ contents }) => contents && !(isScalar(contents) && !contents.source),
  );
  if (second) {
    throw new ParseError(
      second.range[0],
      'a second YAML document starts here. Keep one in each file.',
    );
  }
  return first;
}
