import type { Field } from '../../compiler/field.ts';
import type { Part } from '../../compiler/part.ts';
import { CompileError, quote } from '../../compiler/problem.ts';
import { didYouMean } from '../../compiler/suggestion.ts';
import { isObject, type JsonObject, type JsonValue } from '../../json.ts';
import { parseIsoTime } from '../../primitives/iso-time.ts';
import { rfc3339 } from './context.ts';

interface ReaderScope {
  readonly part: Part;
  readonly variationNames: readonly string[];
}

type Reader<Value = JsonValue> = (field: Field, scope: ReaderScope) => Value;

const anything: Reader = ({ value }) => value ?? null;
const number: Reader = (field) => field.optional?.number() ?? 0;

/** YAML takes `version: 2` for a number, and the vendor makes text of it. */
const text: Reader<string> = (field) =>
  typeof field.value === 'number' || typeof field.value === 'boolean'
    ? String(field.value)
    : field.text();

/** `variation: False` means the variation that is spelled so. */
const variationName: Reader = (field, scope) => {
  const { value } = field;
  const name = text(field, scope);
  const names = scope.variationNames;
  if (typeof value === 'string' || names.includes(name)) return name;
  const isMeant = (other: string): boolean =>
    other.toLowerCase() === name || Number(other) === value;
  return names.find(isMeant) ?? name;
};

/** The vendor's YAML parser also takes the words of YAML 1.1. */
const boolean: Reader = (field) => {
  const word = typeof field.value === 'string' ? field.value : '';
  if (/^(?:y|yes|on)$/i.test(word)) return true;
  return /^(?:n|no|off)$/i.test(word) ? false : field.boolean();
};

const time: Reader = (field) => {
  const moment = readTime(field);
  return rfc3339.test(field.text())
    ? field.text()
    : new Date(moment).toISOString();
};

/** A time, in milliseconds since 1970. */
export function readTime(field: Field): number {
  return (
    (typeof field.value === 'string' ? parseIsoTime(field.value) : undefined) ??
    field.expected('a time such as 2027-01-15T09:00:00Z')
  );
}

function listOf(read: Reader): Reader {
  return (field, scope) => field.items().map((item) => read(item, scope));
}

function mapOf(read: Reader): Reader {
  return (field, scope) =>
    Object.fromEntries(
      field.members().map((member) => [member.key, read(member, scope)]),
    );
}

function fields(readers: Record<string, Reader>): Reader<JsonObject> {
  const known = new Map(
    Object.entries(readers).map((entry) => [entry[0].toLowerCase(), entry]),
  );
  return (field, scope) => {
    const entries: [string, JsonValue][] = [];
    for (const member of field.members()) {
      const [name, read] = known.get(member.key.toLowerCase()) ?? [];
      if (name !== member.key) {
        const message = name
          ? `spells ${quote(name)} as ${quote(member.key)}, which GO Feature Flag reads in JSON and TOML but ignores in YAML.`
          : `has the unknown field ${quote(member.key)}, which is ignored.${didYouMean(member.key, Object.keys(readers))}`;
        scope.part.report(
          new CompileError(message, member.path, true),
          'warning',
        );
      }
      if (name && read && member.present) {
        entries.push([name, read(member, scope)]);
      }
    }
    return Object.fromEntries(entries);
  };
}

const rampEnd = fields({
  variation: variationName,
  percentage: number,
  date: time,
});

const rule = fields({
  name: text,
  query: text,
  variation: variationName,
  percentage: mapOf(number),
  progressiveRollout: fields({ initial: rampEnd, end: rampEnd }),
  disable: boolean,
});

const flagFields = {
  variations: mapOf(anything),
  targeting: listOf(rule),
  bucketingKey: text,
  defaultRule: rule,
  experimentation: fields({ start: time, end: time }),
  trackEvents: boolean,
  disable: boolean,
  version: text,
  metadata: mapOf(anything),
};

const flag = fields({
  ...flagFields,
  scheduledRollout: listOf(fields({ ...flagFields, date: time })),
});

/**
 * A flag as the vendor's relay sends it: its known fields only, each with its
 * own type and spelling. Throws `CompileError` for a value of the wrong type.
 */
export function normalize(field: Field, part: Part): JsonObject {
  const { variations, scheduledRollout } = field.map();
  const steps: readonly JsonValue[] = Array.isArray(scheduledRollout)
    ? scheduledRollout
    : [];
  const variationNames = [
    variations,
    ...steps.map((step) => isObject(step) && step.variations),
  ].flatMap((map) => (isObject(map) ? Object.keys(map) : []));
  return flag(field, { part, variationNames });
}
