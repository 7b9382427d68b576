import type { Field } from '../../compiler/field.ts';
import type { Part } from '../../compiler/part.ts';
import { quote } from '../../compiler/problem.ts';
import { didYouMean } from '../../compiler/suggestion.ts';
import { isList, type JsonValue } from '../../json.ts';
import {
  createErrorResult,
  createResult,
  type ErrorCode,
  type Metadata,
  type Reason,
  type Result,
} from '../../result.ts';

/** The variant that a rule's value names: `true` names `"true"`. */
export function variantName(value: unknown): string | undefined {
  if (typeof value === 'string') return value;
  return typeof value === 'boolean' || typeof value === 'number'
    ? String(value)
    : undefined;
}

function isAllFinite(value: unknown): boolean {
  if (isList(value)) return value.every(isAllFinite);
  return typeof value !== 'number' || Number.isFinite(value);
}

/** The variants of one flag, and the results that serve them. */
export class Variants {
  readonly part: Part;
  readonly #values: ReadonlyMap<string, JsonValue>;
  readonly #default: string | undefined;
  readonly #metadata: Metadata | undefined;

  constructor(flag: Field, part: Part, metadata: Metadata | undefined) {
    this.part = part;
    this.#metadata = metadata;
    this.#values = new Map(Object.entries(flag.get('variants').map()));
    const field = flag.get('defaultVariant');
    const name = field.optional?.text() ?? '';
    this.#default = name === '' ? undefined : name;
    if (name !== '') this.require(field, name);
  }

  /** Throws `CompileError` unless `name` is a variant that has a value. */
  require(field: Field, name: string): void {
    if (this.#values.get(name) === null) {
      field.fail(`serves ${quote(name)}, whose value is null.`);
    }
    if (this.#values.has(name)) return;
    field.fail(
      `serves ${quote(name)}, which is not one of its variants.${didYouMean(name, this.#values.keys())}`,
    );
  }

  /** The default variant, or the caller's default if there is none. */
  fallback(reason: Reason, rule?: string): Result {
    const variant = this.#default;
    const metadata = this.#metadata;
    if (variant === undefined) {
      return createResult({ reason: 'DEFAULT', rule, metadata });
    }
    const value = this.#values.get(variant) ?? undefined;
    return createResult({ value, variant, reason, rule, metadata });
  }

  /** Returns a function that turns the value of `rule` into a result. */
  resolver(rule: string): (choice: unknown) => Result {
    const reason = 'TARGETING_MATCH';
    const metadata = this.#metadata;
    // Filled on demand, or memory would grow with rules times variants.
    const results = new Map<unknown, Result>();
    return (choice) => {
      const known = results.get(choice);
      if (known) return known;
      const variant = variantName(choice);
      const value =
        variant === undefined ? null : (this.#values.get(variant) ?? null);
      if (choice !== null && value === null) {
        if (!isAllFinite(choice)) {
          return this.failure('PARSE_ERROR', 'calculates what is no number.');
        }
        const chosen = variant === undefined ? 'a list or map' : quote(variant);
        return this.failure('GENERAL', `has no variant for ${chosen}.`);
      }
      const result =
        value === null
          ? this.fallback('DEFAULT')
          : createResult({ value, variant, reason, rule, metadata });
      results.set(choice, result);
      return result;
    };
  }

  failure(code: ErrorCode, message: string): Result {
    return createErrorResult(
      code,
      `${this.part.name} ${message}`,
      this.#metadata,
    );
  }
}
