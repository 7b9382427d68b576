// The resources from which the OpenFeature Operator feeds flagd.
import { isObject, type JsonValue, type Path } from '@flagrelay/core';
import { InputError, type Location, type Problem } from '../input-error.ts';
import { json } from '../json.ts';
import { parseDraft, type Draft } from '../parse.ts';
import type { DocumentLimits } from '../syntax.ts';
import { findPaths, getAt, select } from './edit.ts';

const specFields = new Map<unknown, string>([
  ['FeatureFlag', 'flagSpec'],
  ['FeatureFlagConfiguration', 'featureFlagSpec'],
]);

/** The paths of a file's Kubernetes resources, those in a `List` included. */
export function findResources({ value, isStream }: Draft): Path[] {
  const visit = (path: Path): Path[] => {
    const resource = getAt(value, path);
    if (!isObject(resource)) return [];
    const { apiVersion, kind } = resource;
    if (typeof apiVersion !== 'string' || typeof kind !== 'string') return [];
    return kind.endsWith('List')
      ? findPaths(resource, ['items', '*']).flatMap((item) =>
          visit([...path, ...item]),
        )
      : [path];
  };
  return (isStream ? findPaths(value, ['*']) : [[]]).flatMap(visit);
}

/** The flag definitions in a file's resources, each with the slips of its resource. */
export function extractFlagSpecs(
  draft: Draft,
  limits: DocumentLimits,
): Draft[] {
  const resources = findResources(draft);
  const slips =
    draft.slips?.filter(({ kind }) => kind !== 'secondDocument') ?? [];
  const locate =
    slips.length > 0 && resources.length > 0 ? draft.locator() : undefined;
  const lines = resources.map((path) => locate?.(path).line ?? 0);
  return resources.flatMap((path, index) => {
    const field = findSpecField(getAt(draft.value, path));
    if (field === undefined) return [];
    const spec = select(draft, [...path, 'spec', field]);
    if (typeof spec.value === 'string')
      return parseEmbedded(spec, spec.value, limits);
    if (!isObject(spec.value)) {
      const message = `this resource needs its "flags" under spec.${field}.`;
      throw new InputError({ ...spec.locator()([]), message });
    }
    const [start = 0, end = Infinity] = lines.slice(index, index + 2);
    return {
      ...spec,
      slips: slips.filter(({ line = 0 }) => line >= start && line < end),
    };
  });
}

function findSpecField(resource: JsonValue | undefined): string | undefined {
  if (!isObject(resource) || typeof resource.apiVersion !== 'string')
    return undefined;
  return resource.apiVersion.startsWith('core.openfeature.dev/')
    ? specFields.get(resource.kind)
    : undefined;
}

/** `v1alpha1` holds its flags as JSON in a block of text. */
function parseEmbedded(
  spec: Draft,
  text: string,
  limits: DocumentLimits,
): Draft {
  const start = spec.locator()([]);
  const move = ({ line = 0 }: Partial<Location>): Location =>
    text.includes('\n')
      ? { file: start.file, line: (start.line ?? 0) + line, column: undefined }
      : start;
  try {
    const { value, slips, locator } = parseDraft(
      start.file,
      text,
      limits,
      json,
    );
    return {
      value,
      slips: slips?.map((slip) => ({ ...slip, ...move(slip) })),
      locator() {
        const locate = locator();
        return (path, inKey) => move(locate(path, inKey));
      },
    };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    throw new InputError(
      ...error.problems.map((it): Problem => ({ ...it, ...move(it) })),
    );
  }
}
