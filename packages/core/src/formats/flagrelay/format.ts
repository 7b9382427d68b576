import { spreadErrors } from '../../compiler/dependencies.ts';
import type { Field } from '../../compiler/field.ts';
import type { Format } from '../../compiler/format.ts';
import type { Part } from '../../compiler/part.ts';
import type { Problem } from '../../compiler/problem.ts';
import { mapInSteps } from '../../compiler/steps.ts';
import type { Result } from '../../result.ts';
import { compileFlag, isOn } from './flag.ts';
import type { Scope } from './scope.ts';
import { compileSegment } from './segment.ts';
import { readVariants, type Variants } from './variants.ts';

/** Flagrelay's own format, described in docs/flags.md. */
export const flagrelay: Format = {
  detect: (document) => Object.hasOwn(document, 'flagrelay'),

  *compile(document, compilation) {
    compilation.problems.push(...checkRoot(document));

    const segments = yield* compilation.declareAll<boolean>(
      'segment',
      document.get('segments').members(),
    );
    const flags = yield* compilation.declareAll<Result>(
      'flag',
      document.get('flags').members(),
    );
    const variantsByFlag = new Map<string, Variants | undefined>();
    for (const { part, field } of flags.values()) {
      variantsByFlag.set(
        part.key,
        part.attempt(() => readVariants(field)),
      );
      yield;
    }
    const createScope = (part: Part): Scope => ({
      part,
      flags,
      segments,
      variantsByFlag,
      compilation,
    });

    for (const segment of segments.values()) {
      const { part, field } = segment;
      segment.define(() => compileSegment(field, createScope(part)));
      yield;
    }
    const compiled = yield* mapInSteps(flags.values(), (flag) => {
      const { part, field } = flag;
      const variants = variantsByFlag.get(part.key);
      const evaluate =
        variants &&
        flag.define(() => compileFlag(field, variants, createScope(part)));
      return { part, field, evaluate };
    });
    yield* spreadErrors(compilation.parts);

    return yield* mapInSteps(compiled, ({ part, field, evaluate }) => ({
      part,
      client: isOn(field, 'client'),
      track: isOn(field, 'track'),
      evaluate:
        evaluate && part.error === undefined ? evaluate : part.serveError(),
    }));
  },
};

function checkRoot(document: Field): Problem[] {
  const version = document.get('flagrelay');
  if (version.value !== undefined && version.value !== 1) {
    version.expected(
      '1, the version of the format that this release reads',
      version.value === '1' ? ' Remove the quotes.' : '',
    );
  }
  const strays = document
    .unknownKeys(['flagrelay', 'segments', 'flags', '$schema'])
    .filter(({ path }) => !String(path[0]).startsWith('x-'));
  // Without a map of flags, a half-written file would pass for an empty one.
  if (!document.has('flags') && strays[0]) throw strays[0];
  if (document.get('flags').value !== null) document.get('flags').map();
  return strays.map(({ message, path }) => ({
    severity: 'warning',
    message: `the document ${message}`,
    path,
    inKey: true,
  }));
}
