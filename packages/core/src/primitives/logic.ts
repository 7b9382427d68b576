import type { Evaluator, Predicate } from '../result.ts';

export const always: Predicate = () => true;
export const never: Predicate = () => false;

export function not(predicate: Predicate): Predicate {
  return (context, now) => !predicate(context, now);
}

export function all(predicates: readonly Predicate[]): Predicate {
  if (predicates.length <= 1) return predicates[0] ?? always;
  return (context, now) => {
    for (const holds of predicates) if (!holds(context, now)) return false;
    return true;
  };
}

export function any(predicates: readonly Predicate[]): Predicate {
  if (predicates.length <= 1) return predicates[0] ?? never;
  return (context, now) => {
    for (const holds of predicates) if (holds(context, now)) return true;
    return false;
  };
}

/** One rule of a flag: a condition, and what to serve if it holds. */
export interface Branch {
  readonly when: Predicate;
  readonly serve: Evaluator;
}

/** Serves the first branch whose condition holds. */
export function firstMatch(
  branches: readonly Branch[],
  otherwise: Evaluator,
): Evaluator {
  if (branches.length === 0) return otherwise;
  return (context, now) => {
    for (const { when, serve } of branches) {
      if (when(context, now)) return serve(context, now);
    }
    return otherwise(context, now);
  };
}
