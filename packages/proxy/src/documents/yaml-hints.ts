import { ParseError } from './syntax.ts';

/** A message for a line, with the column that it is about. It quotes no value, which may be a secret. */
type Hint = (
  line: string,
  text: string,
) => [column: number, message: string] | undefined;

/** The operators that YAML takes for the start of a block, a tag or an alias. */
const operators = new Map([
  ['>', 'gt'],
  ['>=', 'gte'],
  ['!=', 'ne'],
  ['!==', 'ne'],
  ['!in', 'not_in'],
  ['!contains', 'not_contains'],
  ['*=', 'contains'],
]);

const operatorSymbol: Hint = (line, text) => {
  const found = /(?<=\bop: +)[>!*|&%@][^\s,}]*/.exec(line);
  // LaunchDarkly's clauses have an `op` too, with other names.
  if (!found || /\bclauses\b/.test(text)) return undefined;
  const name = operators.get(found[0]);
  const hint = name
    ? `Did you mean "${name}"?`
    : 'Write one such as "eq", "contains" or "matches".';
  return [found.index, `an operator is a word, not a symbol. ${hint}`];
};

const symbolAsKey: Hint = (line) => {
  const found = /(?<=^|[ {])(?:>=?|!==?|!!?|[*%])(?=:(?: |$))/.exec(line);
  return found
    ? [
        found.index,
        `YAML has its own use for this symbol. Quote it, as '${found[0]}'.`,
      ]
    : undefined;
};

const variableInBrackets: Hint = (line) => {
  const unquoted = line.replace(/'[^']*'|"[^"]*"/g, (it) =>
    '_'.repeat(it.length),
  );
  const found = /\$\{(\w+)(\}(?= *(?:[,\]}]|$)))?/.exec(unquoted);
  if (!found) return undefined;
  const before = unquoted.slice(0, found.index);
  if (
    /^ *(?:- +)*(?:[\w.-]+: +[^\s[{]|[\w.-]+: +$)/.test(before) &&
    !/[[{]/.test(before)
  )
    return undefined;
  const isWhole = found[2] !== undefined && /(?:^|[[,]|: ) *$/.test(before);
  const fix = isWhole
    ? `Quote it, as '${found[0]}'.`
    : 'Put the whole value in single quotes.';
  return [
    found.index,
    `inside [ ] or { }, YAML takes a variable's braces for its own. ${fix}`,
  ];
};

const missingSpace: Hint = (line) => {
  const found = /^ *(?:- +)?[\w$.-]+:(?!\/\/)(?=\S)/.exec(line);
  return found &&
    !/:(?: |$)/.test(line.slice(found[0].length).replace(/[[{"'].*/, ''))
    ? [found[0].length - 1, 'put a space after this colon.']
    : undefined;
};

const hints = [operatorSymbol, symbolAsKey, missingSpace, variableInBrackets];

/** Longer lines are not written by hand. */
const maxLineLength = 2000;

/** Names the usual cause of a fault at `offset`, where the library's words would not. */
export function explainFault(
  text: string,
  offset: number,
): ParseError | undefined {
  const start = offset === 0 ? 0 : text.lastIndexOf('\n', offset - 1) + 1;
  const [line = ''] = text
    .slice(start, start + maxLineLength)
    .split(/\r?\n/, 1);
  for (const hint of hints) {
    const found = hint(line, text);
    if (found) return new ParseError(start + found[0], found[1]);
  }
  return undefined;
}
