import { isObject } from '@flagrelay/core';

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

/** Checks events against GO Feature Flag's types, and brings them into line. */
export class EventCheck {
  /** What was wrong with the last event that was refused. */
  problem = '';
  /** Whether the last event was changed, so that its text no longer fits. */
  changed = false;
  readonly #nesting: number;

  constructor(nesting: number) {
    this.#nesting = nesting;
  }

  accepts(event: unknown): event is Event {
    this.changed = false;
    const problem = isObject(event)
      ? this.#review(event)
      : 'it is not an object.';
    if (problem !== undefined) this.problem = problem;
    return problem === undefined;
  }

  // Written out, since a schema library takes longer than parsing does.
  #review(event: Record<string, unknown>): string | undefined {
    for (const field in event) {
      const value = event[field];
      if (typeof value !== 'object') continue;
      if (isTooDeep(value, this.#nesting - 1)) {
        return `it is nested more than ${this.#nesting} deep (limits.nesting).`;
      }
      // Providers in several languages write null for what they do not have.
      if (value === null && typedFields.has(field)) {
        event[field] = undefined;
        this.changed = true;
      }
    }
    const { kind = 'feature', key, id, creationDate: date } = event;
    if (kind !== 'feature' && kind !== 'tracking') {
      return '"kind" must be "feature" or "tracking".';
    }
    if (typeof key !== 'string' || key === '')
      return '"key" must be text, and not empty.';
    if (id === '') return '"id" must not be empty.';
    const problem =
      unlessText('id', id) ??
      unlessText('userKey', event.userKey) ??
      unlessText('contextKind', event.contextKind) ??
      unlessText('variation', event.variation) ??
      unlessText('source', event.source) ??
      unlessObject('evaluationContext', event.evaluationContext) ??
      unlessObject('trackingEventDetails', event.trackingEventDetails) ??
      unlessObject('metadata', event.metadata);
    if (problem !== undefined) return problem;
    if (typeof (event.default ?? false) !== 'boolean') {
      return '"default" must be true or false.';
    }
    if (date === undefined) return undefined;
    if (typeof date !== 'number' || !(date >= 0 && date < Infinity)) {
      return '"creationDate" must be a number of seconds since 1970.';
    }
    const seconds = toSeconds(date);
    if (seconds !== date) {
      event.creationDate = seconds;
      this.changed = true;
    }
    return undefined;
  }
}

const typedFields = new Set([
  'kind',
  'id',
  'userKey',
  'contextKind',
  'variation',
  'source',
  'default',
  'creationDate',
  'evaluationContext',
  'trackingEventDetails',
  'metadata',
]);

function unlessText(field: string, value: unknown): string | undefined {
  return value === undefined || typeof value === 'string'
    ? undefined
    : `"${field}" must be text.`;
}

function unlessObject(field: string, value: unknown): string | undefined {
  return value === undefined || isObject(value)
    ? undefined
    : `"${field}" must be an object.`;
}

/** Some providers send milliseconds, which GO Feature Flag's relay allows. */
function toSeconds(date: number): number {
  return date < 1e10 ? Math.floor(date) : toSeconds(date / 1000);
}

export function isTooDeep(value: unknown, levels: number): boolean {
  return (
    typeof value === 'object' &&
    value !== null &&
    (levels <= 0 ||
      Object.values(value).some((item) => isTooDeep(item, levels - 1)))
  );
}
