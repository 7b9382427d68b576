import type { Field } from '../../compiler/field.ts';
import type { Flag, Format } from '../../compiler/format.ts';
import { mapInSteps, type Steps } from '../../compiler/steps.ts';
import { isList } from '../../json.ts';
import { compileFeature, featureName, type Overrides } from './feature.ts';
import type { Scope } from './identity.ts';
import { compileSegment } from './segment.ts';

/** Flagsmith's environment document. */
export const flagsmith: Format = {
  detect: (document) => isList(document.feature_states),

  *compile(document, compilation) {
    const states = document.get('feature_states');
    if (!states.present) states.expected('a list');
    const project = document.get('project').optional;
    const scope: Scope = {
      compilation,
      key: document.get('api_key').text(),
      name: document.get('name').optional?.text(),
    };
    const overrides = yield* readOverrides(document, scope);
    const serverOnly = new Set(
      project
        ?.get('server_key_only_feature_ids')
        .items()
        .map(({ value }) => value),
    );

    return yield* mapInSteps(states.items(), (state): Flag => {
      const name = featureName(state);
      const part = compilation.part('flag', state, name);
      const own = overrides.get(name);
      return {
        part,
        evaluate: part.compileOrDeferError(() =>
          compileFeature(state, own, part, scope),
        ),
        client: !serverOnly.has(state.get('feature').get('id').value),
        track: true,
      };
    });
  },
};

/** The document lists overrides by segment and identity; flags need them by feature. */
function* readOverrides(
  document: Field,
  scope: Scope,
): Steps<Map<string, Overrides>> {
  const byFeature = new Map<string, Overrides>();
  const getOverrides = (state: Field): Overrides => {
    const name = featureName(state);
    const overrides = byFeature.get(name) ?? { segments: [], identities: [] };
    byFeature.set(name, overrides);
    return overrides;
  };

  for (const field of document
    .get('project')
    .optional?.get('segments')
    .items() ?? []) {
    const segment = compileSegment(field, scope);
    for (const state of field.get('feature_states').items()) {
      getOverrides(state).segments.push({ segment, state });
      yield;
    }
    yield;
  }
  for (const identity of document.get('identity_overrides').items()) {
    const identifier = identity.get('identifier').text();
    for (const state of identity.get('identity_features').items()) {
      getOverrides(state).identities.push({ identifier, state });
      yield;
    }
  }
  return byFeature;
}
