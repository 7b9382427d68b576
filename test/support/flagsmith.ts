import { Flagsmith } from 'flagsmith-nodejs';
import { buildEnvironmentModel } from '../../node_modules/flagsmith-nodejs/build/esm/flagsmith-engine/environments/util.js';

/** Flagsmith's SDK, offline on one document. */
export function offlineClient(document: object) {
  const environment = buildEnvironmentModel(document);
  return new Flagsmith({
    offlineMode: true,
    offlineHandler: { getEnvironment: () => environment },
  });
}

/** The value that Flagrelay serves for one of the SDK's flags. */
export function servedValue({ enabled, value }) {
  if ((value ?? '') === '') return enabled;
  return enabled ? value : undefined;
}

/** A feature state. The feature's id is its name's number, as in `f3`. */
export function state(name: string, id: number, fields: object = {}) {
  return {
    feature: { id: Number(name.slice(1)), name, type: 'STANDARD' },
    django_id: id,
    featurestate_uuid: `00000000-0000-4000-8000-${String(id).padStart(12, '0')}`,
    enabled: true,
    feature_state_value: null,
    multivariate_feature_state_values: [],
    ...fields,
  };
}

export function environment(
  states: object[],
  segments: object[] = [],
  identities: object[] = [],
) {
  const organisation = { id: 1, name: 'Example' };
  return {
    id: 1,
    api_key: 'client-side-key',
    name: 'Production',
    project: { id: 1, name: 'Shop', organisation, segments },
    feature_states: states,
    identity_overrides: identities,
  };
}
