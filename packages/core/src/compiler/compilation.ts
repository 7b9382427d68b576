import { Hasher } from '../hashes/hasher.ts';
import { isSameJson, type JsonValue } from '../json.ts';
import type { Predicate } from '../result.ts';
import { Declaration } from './declaration.ts';
import { EvaluationCache } from './evaluation-cache.ts';
import type { Field } from './field.ts';
import { Part } from './part.ts';
import type { Problem } from './problem.ts';
import type { Steps } from './steps.ts';
import { Timeline } from './timeline.ts';

interface SharedCondition {
  readonly definition: JsonValue | undefined;
  readonly holds: Predicate;
}

/** The state that the compilers and evaluators of one document share. */
export class Compilation {
  readonly problems: Problem[] = [];
  readonly parts: Part[] = [];
  readonly timeline = new Timeline();
  readonly hasher = new Hasher();
  readonly cache = new EvaluationCache();
  readonly #conditions = new Map<string, SharedCondition>();

  /** Adds a flag, a segment or another thing that flags can use. */
  part(kind: string, field: Field, key: string = field.key): Part {
    const part = new Part(kind, key, field, this.problems);
    this.parts.push(part);
    return part;
  }

  /** Adds a part that others can refer to before it is compiled. */
  declare<Value>(kind: string, field: Field, key?: string): Declaration<Value> {
    return new Declaration(this.part(kind, field, key), field, this.cache);
  }

  /** Declares each of `fields` under its own key. */
  *declareAll<Value>(
    kind: string,
    fields: readonly Field[],
  ): Steps<Map<string, Declaration<Value>>> {
    const declarations = new Map<string, Declaration<Value>>();
    for (const field of fields) {
      declarations.set(field.key, this.declare(kind, field));
      yield;
    }
    return declarations;
  }

  /**
   * Compiles a condition, or reuses an equal one, so that a condition that many
   * flags repeat is evaluated once for each call. `compile` must call
   * `keepPrivate` if the condition depends on the part that it is in. One that
   * has a problem is never shared, so that each part reports its own.
   * Conditions are told apart by their JSON alone, so a format may share only
   * one kind of them.
   */
  shareCondition(
    { value: definition }: Field,
    compile: (keepPrivate: () => void) => Predicate,
  ): Predicate {
    let key = serialize(definition);
    const known = key === undefined ? undefined : this.#conditions.get(key);
    // Different values can have the same JSON, such as `null` and YAML's `.inf`.
    if (known && isSameJson(known.definition, definition)) return known.holds;

    const problemCount = this.problems.length;
    const compiled = compile(() => (key = undefined));
    if (key === undefined || this.problems.length > problemCount) {
      return compiled;
    }
    const holds = this.cache.memoize(compiled);
    this.#conditions.set(key, { definition, holds });
    return holds;
  }

  /** Frees what only compiling needs. */
  finish(): void {
    this.#conditions.clear();
  }
}

function serialize(value: unknown): string | undefined {
  try {
    return JSON.stringify(value);
  } catch {
    // The value is too deep, or is not JSON. Compiling it reports the cause.
    return undefined;
  }
}
