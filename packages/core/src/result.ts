import { frozenCopy, type JsonValue } from './json.ts';

/** An OpenFeature evaluation context. */
export type Context = Readonly<Record<string, unknown>>;

/** What a flag can serve. */
export type FlagValue = Exclude<JsonValue, null>;

/** Facts about a flag that come with each of its results. */
export type Metadata = Readonly<Record<string, string | number | boolean>>;

/** Why a result is what it is, in OpenFeature's words. */
export type Reason =
  'STATIC' | 'DEFAULT' | 'TARGETING_MATCH' | 'SPLIT' | 'DISABLED' | 'ERROR';

/** Why a flag has no result, in OpenFeature's words. */
export type ErrorCode =
  | 'FLAG_NOT_FOUND'
  | 'PARSE_ERROR'
  | 'TARGETING_KEY_MISSING'
  | 'INVALID_CONTEXT'
  | 'GENERAL';

/** The outcome of one evaluation. It is frozen, and shared between callers. */
export interface Result {
  /** Absent when the caller's default applies. */
  readonly value?: FlagValue;
  /** The name that the document gives the value. */
  readonly variant?: string;
  /** Why this is the result. */
  readonly reason: Reason;
  /** The part of the flag that decided, such as a rule's name. */
  readonly rule?: string;
  /** The flag's metadata. */
  readonly metadata?: Metadata;
  /** Set when `reason` is `ERROR`. */
  readonly errorCode?: ErrorCode;
  /** Names the cause of the error. */
  readonly errorMessage?: string;
}

/** Returns a flag's result. `now` is in milliseconds since 1970. */
export type Evaluator<Outcome = Result> = (
  context: Context,
  now: number,
) => Outcome;

/** Returns whether a condition holds. */
export type Predicate = Evaluator<boolean>;

/** Builds a result at compile time, so that evaluation allocates nothing. */
export function createResult(fields: Result): Result {
  const { value, variant, reason, rule, metadata } = fields;
  const result: { -readonly [Key in keyof Result]: Result[Key] } = { reason };
  if (value !== undefined) result.value = frozenCopy(value);
  if (variant !== undefined) result.variant = variant;
  if (rule !== undefined) result.rule = rule;
  if (metadata !== undefined) result.metadata = frozenCopy(metadata);
  return Object.freeze(result);
}

export function createErrorResult(
  errorCode: ErrorCode,
  errorMessage: string,
  metadata?: Metadata,
): Result {
  return Object.freeze({
    reason: 'ERROR',
    errorCode,
    errorMessage,
    ...(metadata && { metadata: frozenCopy(metadata) }),
  });
}

/** Thrown to end an evaluation early. The flag then returns `result`. */
export class EvaluationError extends Error {
  override readonly name = 'EvaluationError';
  readonly result: Result;

  constructor(result: Result) {
    super(result.errorMessage);
    this.result = result;
  }
}
