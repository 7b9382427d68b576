// A provider writes all its evaluations alike. A pattern made for that layout
// checks one and finds its few fields that matter in a third of the time that
// JSON.parse takes. Whatever the pattern does not match is parsed as usual.
import type { Event } from './event.ts';

const letter = String.raw`[^"\\\x00-\x1f]`;
const text = `"${letter}*"`;
const capturedText = `"(${letter}+)"`;
const number = String.raw`-?(?:0|[1-9]\d*)(?:\.\d+)?`;

/** Only values that are valid, and that the intake has no reason to rewrite. */
const fieldPatterns = new Map([
  ['kind', '"feature"'],
  ['key', capturedText],
  ['id', capturedText],
  ['userKey', capturedText],
  // The retry of a default is known by its value too, which is not captured.
  ['variation', `(?!"SdkDefault")${capturedText}`],
  ['source', capturedText],
  ['creationDate', String.raw`([1-9]\d{0,9})`],
  ['contextKind', text],
  ['version', `(?:${text}|null)`],
  ['value', `(?:${text}|true|false|null|${number})`],
  ['default', '(?:true|false)'],
]);

const captured = [
  'key',
  'id',
  'userKey',
  'variation',
  'source',
  'creationDate',
];

/** One order of an evaluation's fields. */
export interface Layout {
  /** Sticky. Its first group is the event's text without its braces. */
  readonly pattern: RegExp;
  /** The fields that the intake reads. The event's text has the rest. */
  readonly outline: (match: RegExpExecArray) => Event;
}

/** `undefined` unless the fields are those of a plain evaluation. */
export function layoutOf(fields: readonly string[]): Layout | undefined {
  const isPlain =
    fields.every((field) => fieldPatterns.has(field)) &&
    ['kind', 'key', 'variation', 'creationDate'].every((field) =>
      fields.includes(field),
    );
  if (!isPlain) return undefined;

  const members = fields.map(
    (field) => `"${field}": ?${fieldPatterns.get(field) ?? ''}`,
  );
  const groups = fields.filter((field) => captured.includes(field));
  // A field that the layout lacks is read from a group that does not exist.
  const groupOf = (field: string): number =>
    2 + (groups.includes(field) ? groups.indexOf(field) : groups.length);
  const [key = 0, id = 0, userKey = 0, variation = 0, source = 0, date = 0] =
    captured.map(groupOf);
  return {
    pattern: new RegExp(`\\{(${members.join(', ?')})\\}`, 'y'),
    outline: (match) => ({
      kind: 'feature',
      key: match[key] ?? '',
      id: match[id],
      userKey: match[userKey],
      variation: match[variation],
      source: match[source],
      creationDate: Number(match[date]),
    }),
  };
}
