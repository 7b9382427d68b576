import { isObject } from '@flagrelay/core';
import type { LargeNumbers } from './large-numbers.ts';

/** An event as a provider sends it. Fields besides these pass through. */
export interface Event {
  [field: string]: unknown;
  kind?: 'feature' | 'tracking';
  key: string;
  id?: string;
  userKey?: string;
  variation?: string;
  source?: string;
  /** In seconds since 1970. */
  creationDate?: number;
  evaluationContext?: Record<string, unknown>;
  metadata?: Record<string, unknown>;
}

interface Rule {
  readonly accepts: (value: unknown) => boolean;
  readonly expected: string;
}

const text: Rule = {
  accepts: (value) => typeof value === 'string',
  expected: 'text',
};
const name: Rule = {
  accepts: (value) => typeof value === 'string' && value !== '',
  expected: 'text, and not empty',
};
const object: Rule = { accepts: isObject, expected: 'an object' };

/** GO Feature Flag's types. Only `key` is required. */
const rules = Object.entries<Rule>({
  kind: {
    accepts: (value) => value === 'feature' || value === 'tracking',
    expected: '"feature" or "tracking"',
  },
  key: name,
  id: name,
  userKey: text,
  contextKind: text,
  variation: text,
  source: text,
  evaluationContext: object,
  trackingEventDetails: object,
  metadata: object,
  default: {
    accepts: (value) => typeof value === 'boolean',
    expected: 'true or false',
  },
  creationDate: {
    accepts: (value) =>
      typeof value === 'number' && value >= 0 && value < Infinity,
    expected: 'a number of seconds since 1970',
  },
});

// JSON.stringify recurses, and overflows the stack at a few thousand levels.
const maxNesting = 1000;

/** Says how a value is nested too deeply, if it is. */
export function checkNesting(
  value: object,
  nesting: number,
): string | undefined {
  if (!isTooDeep(value, Math.min(nesting, maxNesting))) return undefined;
  return nesting > maxNesting
    ? `is nested more than ${maxNesting} deep.`
    : `is nested more than ${nesting} deep (limits.nesting).`;
}

/** Checks and normalises an event in place, or calls `refuse` with the reason. */
export function validateEvent(
  event: unknown,
  nesting: number,
  numbers: LargeNumbers,
  refuse: (reason: string) => void,
): event is Event {
  const reason = isObject(event)
    ? normalise(event, nesting, numbers)
    : 'it is not an object.';
  if (reason !== undefined) refuse(reason);
  return reason === undefined;
}

function normalise(
  event: Record<string, unknown>,
  nesting: number,
  numbers: LargeNumbers,
): string | undefined {
  const tooDeep = checkNesting(event, nesting);
  if (tooDeep !== undefined) return `it ${tooDeep}`;
  for (const [field, { accepts, expected }] of rules) {
    // Providers in several languages write null for what they do not have.
    if (event[field] === null) event[field] = undefined;
    const value = numbers.round(event[field]);
    if (value === undefined && field !== 'key') continue;
    if (!accepts(value)) return `"${field}" must be ${expected}.`;
  }
  const date = numbers.round(event.creationDate);
  if (typeof date === 'number') event.creationDate = toSeconds(date);
  return undefined;
}

/** Some providers send milliseconds, which GO Feature Flag's relay allows. */
function toSeconds(date: number): number {
  return date < 1e10 ? Math.floor(date) : toSeconds(date / 1000);
}

function isTooDeep(value: unknown, levels: number): boolean {
  return (
    typeof value === 'object' &&
    value !== null &&
    (levels <= 0 ||
      Object.values(value).some((item) => isTooDeep(item, levels - 1)))
  );
}
