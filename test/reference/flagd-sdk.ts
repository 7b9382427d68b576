import { FlagdCore } from '@openfeature/flagd-core';

const ignore = (): void => undefined;
const silent = { debug: ignore, info: ignore, warn: ignore, error: ignore };

/** OpenFeature's JavaScript evaluator for flagd, loaded with a document. */
export function flagdCore(document: unknown): FlagdCore {
  const core = new FlagdCore(undefined, silent);
  core.setConfigurations(JSON.stringify(document));
  return core;
}
