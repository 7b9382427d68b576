import { isObject, type Result } from '@flagrelay/core';
import type { ActiveSnapshot } from '../../environments/environment.ts';
import { encodeOnce } from '../../environments/view.ts';
import { memoize } from '../../memoize.ts';
import type { Call } from '../../server/http/request-context.ts';
import { encodedJson, json, type Reply } from '../../server/http/reply.ts';
import {
  configurationOf,
  contextOf,
  isTimed,
  keysIn,
  vendor,
} from './protocol.ts';

/** `POST /v1/feature/{key}/eval`. A flag's own error is still a 200. */
export async function evaluateFlag(call: Call): Promise<Reply> {
  const { environment, audience } = call.admit({ vendor });
  const body = call.parse(await call.body());
  const context = contextOf(body);
  const key = call.param('key') ?? '';
  const release = environment.ready();
  const result = release.views[audience].evaluate(key, context);
  const definition = configurationOf(release).flags.get(key);
  const failed = result.errorCode !== undefined;
  const mayChange = definition
    ? isTimed(definition)
    : release.flags.nextChangeAt() !== undefined;
  return json({
    value: result.value ?? (isObject(body) ? body.defaultValue : null) ?? null,
    variationType:
      result.value === undefined ? 'SdkDefault' : (result.variant ?? ''),
    failed,
    version: definition?.version ?? '',
    cacheable: !failed && !mayChange,
    ...detailsOf(release, key, result),
  });
}

/** `POST /v1/allflags` */
export async function evaluateAll(call: Call): Promise<Reply> {
  const { environment, audience } = call.admit({ vendor });
  const context = contextOf(call.parse(await call.body()));
  const release = environment.ready();
  const { gofeatureflag } = context;
  const wanted = keysIn(isObject(gofeatureflag) && gofeatureflag.flagList);
  const states = release.views[audience]
    .evaluateAll(context, stateEncoderOf(release))
    .filter(({ key }) => wanted?.has(key) ?? true);
  const close = `,"timestamp":${Math.floor(Date.now() / 1000)}}`;
  const flags = states.map(({ open }) => open + close).join();
  const valid = states.every(({ failed }) => !failed);
  return encodedJson(`{"flags":{${flags}},"valid":${String(valid)}}`);
}

const stateEncoderOf = memoize((release: ActiveSnapshot) =>
  encodeOnce((key, result) => {
    const state = JSON.stringify({
      value: result.value ?? null,
      variationType: result.variant ?? '',
      ...detailsOf(release, key, result),
    });
    return {
      key,
      failed: result.errorCode !== undefined,
      /** The member of `flags`, still without its time and closing brace. */
      open: `${JSON.stringify(key)}:${state.slice(0, -1)}`,
    };
  }),
);

function detailsOf(
  release: ActiveSnapshot,
  key: string,
  result: Result,
): object {
  const { reason, rule, errorCode, errorMessage, metadata } = result;
  const definition = configurationOf(release).flags.get(key);
  const isRuleSplit = definition && reason === 'SPLIT' && rule !== undefined;
  return {
    // A hidden flag must answer exactly as a missing one does.
    trackEvents:
      errorCode === 'FLAG_NOT_FOUND' || release.flags.describe(key)?.track,
    reason: isRuleSplit ? 'TARGETING_MATCH_SPLIT' : reason,
    errorCode: errorCode ?? '',
    errorDetails: errorMessage,
    // The definition also has the lists and maps that a result leaves out.
    metadata: isObject(definition?.metadata)
      ? { ...definition.metadata, ...metadata }
      : metadata,
  };
}
