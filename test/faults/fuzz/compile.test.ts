import { compile, DocumentError, formatNames } from '@flagrelay/core';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { documents } from './documents.ts';
import { evaluateAll, fuzz, unhurried } from './fuzzing.ts';

const names = ['', '__proto__', 'constructor', 'toString', 'f', 's', 'rule'];
const wrong = fc.oneof(
  fc.constantFrom(null, true, -1, 0.5, 2 ** 53, 1e308, [], {}, [null], [[]]),
  fc.constantFrom(...names, '(', '\ud800', '9'.repeat(400), '0000-00-00'),
  fc.jsonValue({ maxDepth: 2 }),
);

const place = fc.noBias(fc.nat(99_999));
const mutation = fc.record({
  kind: fc.constantFrom('replace', 'copy', 'remove', 'rename', 'wrap'),
  at: place,
  from: place,
  value: wrong,
  name: fc.constantFrom(...names),
});

/** Every container and key in a value. */
function slotsOf(parent): [object, string][] {
  if (typeof parent !== 'object' || parent === null) return [];
  return Object.keys(parent).flatMap((key) => [
    [parent, key],
    ...slotsOf(parent[key]),
  ]);
}

const copyOf = (value: unknown) => JSON.parse(JSON.stringify(value));

function mutated(original: object, { kind, at, from, value, name }) {
  const document = copyOf(original);
  const slots = slotsOf(document);
  if (slots.length === 0) return document;
  const [parent, key] = slots[at % slots.length];
  const [otherParent, otherKey] = slots[from % slots.length];
  const held = parent[key];
  const put = (key: string, value: unknown) =>
    Object.defineProperty(parent, key, { value, enumerable: true });
  if (kind === 'replace') put(key, value);
  else if (kind === 'copy') put(key, copyOf(otherParent[otherKey]));
  else if (kind === 'wrap') put(key, [held]);
  else if (Array.isArray(parent)) parent.splice(Number(key), 1);
  else if (delete parent[key] && kind === 'rename') put(name, held);
  return copyOf(document);
}

it.for(formatNames)(
  'compiles a damaged %s document or throws DocumentError, and evaluates it',
  unhurried,
  (format) => {
    const outcomes = new Set<string>();
    const mutations = fc.array(mutation, { minLength: 1, maxLength: 3 });
    const all = fc.tuple(documents[format], mutations, fc.boolean());
    fuzz(all, 200, ([[valid, context], changes, isNamed]) => {
      const document = changes.reduce(mutated, valid);
      let flags;
      try {
        flags = compile(document, isNamed ? { format } : {});
      } catch (error) {
        if (error instanceof DocumentError) return;
        throw error;
      }
      expect(flags.nextChangeAt(0) ?? 1).toBeGreaterThan(0);
      expect(flags.changedSince(flags)).toEqual([]);
      const results = evaluateAll(flags, context);
      // Sharing work between flags must not change any result.
      expect(flags.evaluateAll(context, Date.UTC(2027, 0, 15))).toEqual(
        results,
      );
      for (const { errorCode } of results) {
        outcomes.add(errorCode ?? 'served');
      }
    });
    // The damage is neither always harmless nor always fatal.
    expect([...outcomes]).toEqual(
      expect.arrayContaining(['served', 'PARSE_ERROR']),
    );
  },
);

it.for(['flagrelay', 'launchdarkly', 'flagd', 'cloudbees'] as const)(
  'starts from %s documents that have no error',
  (format) => {
    const samples = fc.sample(documents[format], { seed: 1, numRuns: 50 });
    const problems = samples.flatMap(([it]) => compile(it).problems);
    expect(problems.filter(({ severity }) => severity === 'error')).toEqual([]);
  },
);
