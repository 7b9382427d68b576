import {
  isObject,
  toGoffConfiguration,
  type Context,
  type JsonObject,
  type JsonValue,
} from '@flagrelay/core';
import type { ActiveSnapshot } from '../../environments/environment.ts';
import { memoize } from '../../memoize.ts';
import { RequestError } from '../../request-error.ts';

export const vendor = 'goff';

/** A snapshot as GO Feature Flag's relay would hold it. */
export interface Configuration {
  /** Empty for a snapshot in another format. */
  readonly flags: ReadonlyMap<string, JsonObject>;
  readonly enrichment: Context;
}

export const getConfiguration = memoize(
  ({ snapshot, defaultContext }: ActiveSnapshot): Configuration => {
    const parse: (text: string) => JsonValue = JSON.parse;
    const document = snapshot.format === vendor ? parse(snapshot.text) : null;
    const converted = isObject(document)
      ? toGoffConfiguration(document)
      : undefined;
    return {
      flags: new Map(Object.entries(converted?.flags ?? {})),
      enrichment: {
        ...defaultContext,
        ...converted?.evaluationContextEnrichment,
      },
    };
  },
);

/** Whether a flag's results depend on the clock. */
export const isTimed = memoize((flag: JsonObject): boolean => {
  const { experimentation, scheduledRollout, targeting, defaultRule } = flag;
  return (
    experimentation !== undefined ||
    [scheduledRollout].flat().some(isObject) ||
    [targeting, defaultRule]
      .flat()
      .some((rule) => isObject(rule) && 'progressiveRollout' in rule)
  );
});

/** Providers send `evaluationContext`, and older ones `user`. */
export function parseContext(body: unknown): Context {
  const { evaluationContext, user } = isObject(body) ? body : {};
  const given = evaluationContext ?? user;
  if (!isObject(given)) {
    throw new RequestError(
      'malformed',
      'the body must be {"evaluationContext": {"key": "…", "custom": {…}}}.',
    );
  }
  const [key, custom] = [given.key ?? '', given.custom ?? {}];
  if (typeof key !== 'string' || !isObject(custom)) {
    throw new RequestError(
      'malformed',
      '"key" must be text, and "custom" a map.',
    );
  }
  const context: Record<string, unknown> = { ...custom };
  if (key !== '') context.targetingKey = key;
  if (given === user) context.anonymous = given.anonymous === true;
  return context;
}

/** The flags that a request is limited to, or `undefined` for all. */
export function parseFlagList(list: unknown): ReadonlySet<unknown> | undefined {
  return Array.isArray(list) && list.length > 0 ? new Set(list) : undefined;
}
