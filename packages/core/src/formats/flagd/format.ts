import type { Compilation } from '../../compiler/compilation.ts';
import type { Field } from '../../compiler/field.ts';
import type { Format } from '../../compiler/format.ts';
import type { Part } from '../../compiler/part.ts';
import { CompileError } from '../../compiler/problem.ts';
import { mapInSteps, type Steps } from '../../compiler/steps.ts';
import type { Read } from '../../json-logic/expression.ts';
import { isList, isObject, type JsonValue } from '../../json.ts';
import { compileFlag, isDisabled, readMetadata } from './flag.ts';
import { Rules } from './rules.ts';
import { scheduleChanges } from './timestamp.ts';

const rootFields = ['flags', '$evaluators', 'metadata', '$schema'];

function isFlag(flag: JsonValue): boolean {
  return (
    isObject(flag) &&
    isObject(flag.variants) &&
    (Object.hasOwn(flag, 'state') || Object.hasOwn(flag, 'defaultVariant'))
  );
}

/** flagd's flag definitions, described in docs/formats/flagd.md. */
export const flagd: Format = {
  detect(document) {
    const { flags } = document;
    if (!isObject(flags) && !isList(flags)) return false;
    const all = Object.values(flags);
    return all.length > 0
      ? all.some(isFlag) || Object.hasOwn(document, '$evaluators')
      : Object.keys(document).every((key) => rootFields.includes(key));
  },

  *compile(document, compilation) {
    const rules = new Rules(compilation);
    yield* rules.compileEvaluators(document.get('$evaluators'));
    const shared = document.get('metadata');
    const flagSet = compilation.part('the shared', shared);
    const metadata = readMetadata(shared, flagSet);

    const declared = yield* declareFlags(document.get('flags'), compilation);
    const clockReads = new Set<Read>();
    const flags = yield* mapInSteps(declared, ({ field, part }) => {
      if (shared.present) part.uses.set(flagSet, shared);
      const evaluate = part.compileOrDeferError(() =>
        compileFlag(field, part, metadata, rules),
      );
      const reads = isDisabled(field) ? [] : rules.clockReads(part);
      for (const read of reads) clockReads.add(read);
      return { part, evaluate, client: true, track: true };
    });
    yield* scheduleChanges(clockReads, compilation.timeline);
    return flags;
  },
};

/** `flags` is a map, or a list in which each flag has its `key`. */
function* declareFlags(
  flags: Field,
  compilation: Compilation,
): Steps<{ field: Field; part: Part }[]> {
  if (!isList(flags.value)) {
    flags.map();
    return yield* mapInSteps(flags.members(), (field) => ({
      field,
      part: compilation.part('flag', field),
    }));
  }
  const fields = new Map<string, Field>();
  const replaced = new Map<string, Field>();
  for (const field of flags.items()) {
    yield;
    const key = field.has('key') ? field.get('key').value : undefined;
    if (typeof key !== 'string') {
      const message = 'this flag needs text as "key", so it is left out.';
      compilation.problems.push({
        severity: 'error',
        message,
        path: field.path,
      });
      continue;
    }
    if (fields.has(key)) replaced.set(key, field.get('key'));
    fields.set(key, field);
  }
  return yield* mapInSteps(fields, ([key, field]) => {
    const part = compilation.part('flag', field, key);
    const again = replaced.get(key);
    const message = 'is defined more than once. This definition is served.';
    if (again) part.report(new CompileError(message, again.path), 'warning');
    return { field, part };
  });
}
