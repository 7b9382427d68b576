import type { Field } from '../../compiler/field.ts';
import { quote } from '../../compiler/problem.ts';
import { didYouMean } from '../../compiler/suggestion.ts';
import { parseIsoTime } from '../../primitives/iso-time.ts';

/** What other languages call each operator, in lower case and without separators. */
const synonyms = {
  eq: /^(?:={1,3}|eq|is|(?:is)?equals?(?:to)?)$/,
  ne: /^(?:<>|≠|ne|neq)$/,
  gt: /^(?:>|gt|above|(?:greater|more)(?:than)?)$/,
  gte: /^(?:>=|=>|≥|ge|gte|gteq|geq|atleast|greater(?:than)?(?:or)?equals?(?:to)?)$/,
  lt: /^(?:<|lt|below|less(?:than)?)$/,
  lte: /^(?:<=|=<|≤|le|lte|lteq|leq|atmost|less(?:than)?(?:or)?equals?(?:to)?)$/,
  in: /^(?:(?:is)?(?:in|oneof|anyof)|inlist|inarray)$/,
  not_in: /^(?:nin|noneof)$/,
  contains: /^(?:co|contains?|includes?|has)$/,
  starts_with: /^(?:sw|\^=|prefix|(?:start|begin)s?with)$/,
  ends_with: /^(?:ew|\$=|suffix|ends?with)$/,
  matches: /^(?:=?~|~=|regexp?|match(?:es)?)$/,
  exists: /^(?:pr|exists?|(?:is)?(?:set|present|defined))$/,
};

const negation = /^(?:!|(?:is|does)?not)/;

/** The end of the message about an unknown operator in `condition`. */
export function suggestOperator(
  condition: Field,
  name: string,
  known: readonly string[],
): string {
  // An unquoted `>` starts a block of text, which is empty here.
  if (name === '') return ` If you wrote >, write ${adapt('gt', condition)}.`;
  const word = name.toLowerCase().replace(/[\s_-]/g, '');
  const meant = findMeant(word);
  if (meant === undefined) {
    return didYouMean(name, known) || ` Expected one of: ${known.join(', ')}.`;
  }
  return known.includes(meant)
    ? ` Did you mean ${quote(adapt(meant, condition))}?`
    : ` Use ${quote(adapt(meant.replace('not_', ''), condition))}, and put the condition under "not".`;
}

function findMeant(word: string): string | undefined {
  const find = (text: string): string | undefined =>
    Object.entries(synonyms).find(([, pattern]) => pattern.test(text))?.[0];
  if (!negation.test(word)) return find(word);
  const rest = word.replace(negation, '');
  const positive = rest === '' ? 'eq' : find(rest);
  return positive === 'eq' ? 'ne' : positive && `not_${positive}`;
}

/** Times and versions have operators of their own. */
function adapt(name: string, condition: Field): string {
  if (!/^[gl]te?$/.test(name)) return name;
  const value = condition.get('value').oneOrMore()[0]?.value;
  const text = typeof value === 'string' ? value : '';
  const attribute = condition.get('attribute').text();
  if (attribute === '$now' || parseIsoTime(text) !== undefined) {
    return name.startsWith('g') ? 'after' : 'before';
  }
  const isVersion =
    /^(?:v\d|\d+\.\d+\.)/.test(text) ||
    (text.includes('.') && /version/i.test(attribute));
  return isVersion ? `semver_${name}` : name;
}
