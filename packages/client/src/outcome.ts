import { canonicalJson, deepFreeze, isRecord } from './json.ts';
import type { ProviderOptions } from './options.ts';

type Metadata = Record<string, string | number | boolean>;

/** A flag's result, from the engine or from any OFREP server. */
export interface Outcome {
  /** Absent when the caller's default applies. */
  readonly value?: unknown;
  readonly variant?: string | undefined;
  readonly reason?: string;
  readonly metadata?: Metadata | undefined;
  readonly errorCode?: string | undefined;
  readonly errorMessage?: string | undefined;
}

/** OpenFeature's `ResolutionDetails`. `Code` is the SDK's `ErrorCode`. */
export interface Resolution<Value, Code> {
  value: Value;
  reason?: string;
  variant?: string | undefined;
  flagMetadata?: Metadata | undefined;
  errorCode?: Code;
  errorMessage?: string | undefined;
}

export type FlagType = 'boolean' | 'string' | 'number' | 'object';

export function failure<Code extends string>(
  errorCode: Code,
  errorMessage: string,
): { reason: 'ERROR'; errorCode: Code; errorMessage: string } {
  return { reason: 'ERROR', errorCode, errorMessage };
}

/** The result for a value that the application has fixed. */
export function createOverride(value: unknown): Outcome {
  return { value, reason: 'STATIC', variant: 'override' };
}

export function createOverrides(
  options: ProviderOptions,
): Map<string, Outcome> {
  return new Map(
    Object.entries(options.overrides ?? {})
      .filter(([, value]) => value !== undefined && value !== null)
      .map(([key, value]) => [key, createOverride(value)]),
  );
}

/** Reads one result in OFREP's shape. `resolve` checks the value's type. */
export function readOutcome(item: Record<string, unknown>): Outcome;
export function readOutcome(item: Record<string, unknown>): object {
  const value = item.value ?? undefined;
  return deepFreeze({ ...item, value, errorMessage: item.errorDetails });
}

/** Reads the `flags` of a bulk answer. Throws if they are no list. */
export function readOutcomes(flags: unknown): Map<string, Outcome> {
  if (!Array.isArray(flags)) throw new Error('the answer lists no flags.');
  return new Map(
    flags.filter(isRecord).map((item) => [String(item.key), readOutcome(item)]),
  );
}

/** Whether a caller would get the same from both, whatever the reason. */
export function sameOutcome(
  left: Outcome | undefined,
  right: Outcome | undefined,
): boolean {
  const essence = (it: Outcome | undefined): string =>
    canonicalJson([!it, it?.value, it?.variant, it?.errorCode, it?.metadata]);
  return essence(left) === essence(right);
}

/** Gives a caller who expects `type` the result, or else their default. */
export function resolve<Value, Code>(
  outcome: Outcome,
  type: FlagType,
  defaultValue: Value,
  codes: Readonly<Record<string, Code>>,
): Resolution<Value, Code>;
export function resolve(
  outcome: Outcome,
  type: FlagType,
  defaultValue: unknown,
  codes: Readonly<Record<string, unknown>>,
): Resolution<unknown, unknown> {
  const { value, variant, reason, metadata: flagMetadata, errorCode } = outcome;
  if (!errorCode && (typeof value === type || value === undefined)) {
    // The SDK copies each key, even one without a value, and that is slow.
    const served = { value: value ?? defaultValue, reason, variant };
    return flagMetadata ? { ...served, flagMetadata } : served;
  }
  const code = errorCode ?? 'TYPE_MISMATCH';
  return {
    value: defaultValue,
    reason: 'ERROR',
    flagMetadata,
    errorCode: codes[code] ?? codes.GENERAL,
    errorMessage: errorCode
      ? outcome.errorMessage
      : `the flag's type is ${typeof value}, not ${type}.`,
  };
}
