import { isObject, type Result } from '@flagrelay/core';
import type { ActiveSnapshot } from '../../environments/environment.ts';
import { encodeOnce } from '../../environments/view.ts';
import { memoize } from '../../memoize.ts';
import { encodedJson, json, type Reply } from '../../server/http/reply.ts';
import type { RequestContext } from '../../server/http/request-context.ts';
import {
  getConfiguration,
  parseContext,
  isTimed,
  parseFlagList,
  vendor,
} from './protocol.ts';

/** `POST /v1/feature/{key}/eval`. A flag's own error is still a 200. */
export async function evaluateFlag(request: RequestContext): Promise<Reply> {
  const { environment, audience } = request.authorize({ vendor });
  const body = request.parse(await request.body(), environment);
  const context = parseContext(body);
  const key = request.param('key') ?? '';
  const active = environment.requireSnapshot();
  const result = active.views[audience].evaluate(key, context);
  const definition = getConfiguration(active).flags.get(key);
  const failed = result.errorCode !== undefined;
  const mayChange = definition
    ? isTimed(definition)
    : active.flags.nextChangeAt() !== undefined;
  return json({
    value: result.value ?? (isObject(body) ? body.defaultValue : null) ?? null,
    variationType:
      result.value === undefined ? 'SdkDefault' : (result.variant ?? ''),
    failed,
    version: definition?.version ?? '',
    cacheable: !failed && !mayChange,
    ...buildDetails(active, key, result),
  });
}

/** `POST /v1/allflags` */
export async function evaluateAll(request: RequestContext): Promise<Reply> {
  const { environment, audience } = request.authorize({ vendor });
  const context = parseContext(
    request.parse(await request.body(), environment),
  );
  const active = environment.requireSnapshot();
  const { gofeatureflag } = context;
  const wanted = parseFlagList(
    isObject(gofeatureflag) && gofeatureflag.flagList,
  );
  const states = active.views[audience]
    .evaluateAll(context, getStateEncoder(active))
    .filter(({ key }) => wanted?.has(key) ?? true);
  const close = `,"timestamp":${Math.floor(Date.now() / 1000)}}`;
  const flags = states.map(({ open }) => open + close).join();
  const valid = states.every(({ failed }) => !failed);
  return encodedJson(`{"flags":{${flags}},"valid":${String(valid)}}`);
}

const getStateEncoder = memoize((active: ActiveSnapshot) =>
  encodeOnce((key, result) => {
    const state = JSON.stringify({
      value: result.value ?? null,
      variationType: result.variant ?? '',
      ...buildDetails(active, key, result),
    });
    return {
      key,
      failed: result.errorCode !== undefined,
      /** The member of `flags`, still without its time and closing brace. */
      open: `${JSON.stringify(key)}:${state.slice(0, -1)}`,
    };
  }),
);

function buildDetails(
  active: ActiveSnapshot,
  key: string,
  result: Result,
): object {
  const { reason, rule, errorCode, errorMessage, metadata } = result;
  const definition = getConfiguration(active).flags.get(key);
  const isRuleSplit = definition && reason === 'SPLIT' && rule !== undefined;
  return {
    // A hidden flag must answer exactly as a missing one does.
    trackEvents:
      errorCode === 'FLAG_NOT_FOUND' || active.flags.describe(key)?.track,
    reason: isRuleSplit ? 'TARGETING_MATCH_SPLIT' : reason,
    errorCode: errorCode ?? '',
    errorDetails: errorMessage,
    // The definition also has the lists and maps that a result leaves out.
    metadata: isObject(definition?.metadata)
      ? { ...definition.metadata, ...metadata }
      : metadata,
  };
}
