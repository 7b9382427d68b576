import type {
  BooleanFlagKey,
  Client,
  EvaluationContext,
} from '@openfeature/server-sdk';

/** Whether every flag is on. It stops at the first that is off or missing. */
export async function all(
  client: Client,
  keys: readonly BooleanFlagKey[],
  context?: EvaluationContext,
): Promise<boolean> {
  for (const key of keys) {
    if (!(await client.getBooleanValue(key, false, context))) return false;
  }
  return true;
}

/** Whether some flag is on. It stops at the first that is. */
export async function any(
  client: Client,
  keys: readonly BooleanFlagKey[],
  context?: EvaluationContext,
): Promise<boolean> {
  for (const key of keys) {
    if (await client.getBooleanValue(key, false, context)) return true;
  }
  return false;
}
