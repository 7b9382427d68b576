import { spreadErrors } from '../../compiler/dependencies.ts';
import type { Field } from '../../compiler/field.ts';
import type { Format } from '../../compiler/format.ts';
import type { Problem } from '../../compiler/problem.ts';
import { never } from '../../primitives/logic.ts';
import { errorResult } from '../../result.ts';
import { compileFlag, isOn } from './flag.ts';
import type { FlagEntry, Scope, SegmentEntry } from './scope.ts';
import { compileSegment } from './segment.ts';
import { readVariants } from './variants.ts';

/** Flagrelay's own format, described in docs/flags.md. */
export const flagrelay: Format = {
  shape: '"flagrelay: 1" beside "flags"',

  detect: (document) => Object.hasOwn(document, 'flagrelay'),

  compile(document, compilation) {
    compilation.problems.push(...checkRoot(document));

    // Everything is declared before anything is compiled, so that the order of
    // a document does not matter.
    const segments = new Map<string, SegmentEntry>();
    for (const field of document.get('segments').members()) {
      const part = compilation.part('segment', field);
      segments.set(field.key, { part, field, evaluate: never });
    }
    const flags = new Map<string, FlagEntry>();
    for (const field of document.get('flags').members()) {
      const part = compilation.part('flag', field);
      const variants = part.attempt(() => readVariants(field));
      flags.set(field.key, { part, field, variants, evaluate: () => unusable });
    }
    const scopeOf = ({ part }: FlagEntry | SegmentEntry): Scope => ({
      part,
      flags,
      segments,
      compilation,
    });

    for (const segment of segments.values()) {
      segment.part.attempt(() => {
        segment.evaluate = compileSegment(segment.field, scopeOf(segment));
      });
    }
    for (const flag of flags.values()) {
      const { field, variants } = flag;
      if (!variants) continue;
      flag.part.attempt(() => {
        flag.evaluate = compileFlag(field, variants, scopeOf(flag));
      });
    }
    spreadErrors(compilation.parts);

    return [...flags.values()].map(({ part, field, evaluate }) => {
      const failure =
        part.error === undefined
          ? undefined
          : errorResult('PARSE_ERROR', part.error);
      return {
        part,
        client: isOn(field, 'client'),
        track: isOn(field, 'track'),
        evaluate: failure ? () => failure : evaluate,
      };
    });
  },
};

const unusable = errorResult('PARSE_ERROR', 'the flag did not compile.');

function checkRoot(document: Field): Problem[] {
  const version = document.get('flagrelay');
  if (version.value !== undefined && version.value !== 1) {
    version.expected('1, the version of the format that this release reads');
  }
  const strays = document
    .unknownKeys(['flagrelay', 'segments', 'flags', '$schema'])
    .filter(({ path }) => !String(path[0]).startsWith('x-'));
  // Without a map of flags, a half-written file would pass for an empty one.
  if (!document.has('flags') && strays[0]) throw strays[0];
  document.get('flags').map();
  return strays.map(({ message, path }) => ({
    severity: 'warning',
    message: `the document ${message}`,
    path,
    inKey: true,
  }));
}
