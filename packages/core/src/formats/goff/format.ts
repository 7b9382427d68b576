import { Compilation } from '../../compiler/compilation.ts';
import { Field } from '../../compiler/field.ts';
import type { Flag, Format } from '../../compiler/format.ts';
import { mapInSteps } from '../../compiler/steps.ts';
import {
  frozenCopy,
  isList,
  isObject,
  type JsonObject,
  type JsonValue,
} from '../../json.ts';
import { FlagCompiler } from './flag.ts';
import { normalize } from './shape.ts';

const enrichmentKey = 'evaluationContextEnrichment';

/** GO Feature Flag's flag file, or its relay's `/v1/flag/configuration`. */
export const goff: Format = {
  detect(document) {
    const isEnvelope = isConfiguration(document);
    // Other formats keep their flags under such keys, whatever those are named.
    const needed = ['flags', 'flagValues'].some((key) => key in document)
      ? 2
      : 1;
    return Object.values(
      isEnvelope && isObject(document.flags) ? document.flags : document,
    ).some((flag) => countFlagFields(flag) >= needed);
  },

  *compile(document, compilation) {
    const { holder, flags, enrichment } = splitDocument(document);
    const compiled = yield* mapInSteps(flags, (field) =>
      compileFlag(field, holder, compilation),
    );
    if (!enrichment) return compiled;
    const shared = compilation.part('enrichment', enrichment);
    const fixed = Object.fromEntries(
      Object.entries(frozenCopy(enrichment.map())).filter(
        ([name]) => name !== 'targetingKey',
      ),
    );
    const enrich = compilation.cache.memoize((context) => ({
      ...context,
      ...fixed,
    }));
    return yield* mapInSteps(compiled, ({ evaluate, ...flag }) => {
      flag.part.uses.set(shared, enrichment);
      return {
        ...flag,
        evaluate: (context, now) => evaluate(enrich(context, now), now),
      };
    });
  },
};

/** A `goff` document as GO Feature Flag's relay hands it to its providers. */
export interface GoffConfiguration {
  /** The flags that it would load, with only the fields that it knows. */
  readonly flags: Readonly<Record<string, JsonObject>>;
  /** Attributes that replace those of every context. */
  readonly evaluationContextEnrichment: JsonObject;
}

/** Converts a document that `compile` accepts in the `goff` format. */
export function toGoffConfiguration(document: JsonObject): GoffConfiguration {
  const { holder, flags, enrichment } = splitDocument(new Field(document));
  const compilation = new Compilation();
  const loaded = flags.flatMap((field) => {
    const { definition } = compileFlag(field, holder, compilation);
    return definition ? [[field.key, definition] as const] : [];
  });
  return {
    flags: Object.fromEntries(loaded),
    evaluationContextEnrichment: enrichment?.map() ?? {},
  };
}

/** Counts the fields of `value` that are typical of a flag. */
function countFlagFields(value: JsonValue | undefined): number {
  if (!isObject(value)) return 0;
  const { variations, defaultRule, targeting } = value;
  return [
    isObject(variations),
    isObject(defaultRule),
    isList(targeting),
  ].filter(Boolean).length;
}

/** Tells the relay's envelope from a file with a flag that is named `flags`. */
function isConfiguration(document: JsonObject): boolean {
  const { flags } = document;
  return (
    isObject(flags) &&
    countFlagFields(flags) < 2 &&
    Object.keys(document).every((key) => ['flags', enrichmentKey].includes(key))
  );
}

function splitDocument(document: Field): {
  holder: Field;
  flags: Field[];
  enrichment: Field | undefined;
} {
  const isEnvelope = isConfiguration(document.map());
  const holder = isEnvelope ? document.get('flags') : document;
  const flags = holder.members().filter(({ key }) => key !== '$schema');
  const isEmpty = isEnvelope && flags.length === 0;
  // Another format, or half a file, would otherwise replace every flag.
  if (!isEmpty && flags.every(({ value }) => countFlagFields(value) === 0)) {
    document.fail('has no flag with "variations" or a "defaultRule".');
  }
  const enrichment = document.get(enrichmentKey);
  const enriches = isEnvelope && enrichment.members().length > 0;
  return { holder, flags, enrichment: enriches ? enrichment : undefined };
}

/** `definition` is what the vendor loads of the flag, unless it refuses it. */
function compileFlag(
  field: Field,
  holder: Field,
  compilation: Compilation,
): Flag & { definition?: JsonObject } {
  const part = compilation.part('flag', field);
  const flag = part.attempt(() => {
    if (!isObject(field.value)) {
      field.fail('must be a map with "variations" and a "defaultRule".');
    }
    const definition = normalize(field, part);
    const normal = new Field(definition, holder, field.key);
    const evaluate = new FlagCompiler(normal, part, compilation).compile();
    const track = definition.trackEvents !== false;
    return evaluate && { part, evaluate, client: true, track, definition };
  });
  return (
    flag ?? { part, evaluate: part.serveError(), client: true, track: true }
  );
}
