import { isSameJson } from '../json.ts';
import type { Part } from './part.ts';
import { CompileError } from './problem.ts';
import type { Steps } from './steps.ts';

/** Maps each part that is used to the parts that use it directly. */
function* indexUsers(parts: readonly Part[]): Steps<Map<Part, Part[]>> {
  const index = new Map<Part, Part[]>();
  for (const part of parts) {
    for (const used of part.uses.keys()) {
      const users = index.get(used) ?? [];
      index.set(used, users);
      users.push(part);
    }
    yield;
  }
  return index;
}

/** Returns `some`, and those of `all` that use one of them, directly or not. */
export function* addUsers(
  some: readonly Part[],
  all: readonly Part[],
): Steps<Set<Part>> {
  const users = yield* indexUsers(all);
  const reached = new Set(some);
  // A set's iterator also visits what is added along the way.
  for (const part of reached) {
    for (const user of users.get(part) ?? []) reached.add(user);
    yield;
  }
  return reached;
}

/** Finds the parts of `after` that differ from `before`, or use one that does. */
export function* findChangedParts(
  before: readonly Part[],
  after: readonly Part[],
): Steps<Set<Part>> {
  const identify = (part: Part): string => `${part.kind} ${part.key}`;
  const listUses = (part: Part): string[] =>
    [...part.uses.keys()].map(identify);
  const earlier = new Map<string, Part>();
  for (const part of before) {
    earlier.set(identify(part), part);
    yield;
  }
  const edited: Part[] = [];
  for (const part of after) {
    const old = earlier.get(identify(part));
    const isSame =
      old &&
      isSameJson(old.definition, part.definition) &&
      isSameJson(listUses(old), listUses(part));
    if (!isSame) edited.push(part);
    yield;
  }
  return yield* addUsers(edited, after);
}

/**
 * Reports every part that is in a cycle or leads to one, and returns the others
 * in topological order. It does not recurse, because chains can be very long.
 */
export function* reportCycles(parts: readonly Part[]): Steps<Part[]> {
  const users = yield* indexUsers(parts);
  const ordered: Part[] = [];
  const waiting = new Map<Part, number>();
  for (const part of parts) {
    if (part.uses.size === 0) ordered.push(part);
    else waiting.set(part, part.uses.size);
    yield;
  }
  for (const part of ordered) {
    waiting.delete(part);
    for (const user of users.get(part) ?? []) {
      const left = (waiting.get(user) ?? 0) - 1;
      waiting.set(user, left);
      if (left === 0) ordered.push(user);
    }
    yield;
  }
  for (const part of waiting.keys()) {
    reportCycle(part, waiting);
    yield;
  }
  return ordered;
}

const maxTrailLength = 8;

function reportCycle(start: Part, stuck: ReadonlyMap<Part, number>): void {
  const findNext = (part: Part): Part =>
    [...part.uses.keys()].find((used) => stuck.has(used)) ?? part;
  const trail = [start];
  let next = findNext(start);
  const path = start.uses.get(next)?.path ?? start.path;
  while (!trail.includes(next) && trail.length < maxTrailLength) {
    trail.push(next);
    next = findNext(next);
  }
  const names = trail.map((part) => part.name);
  names.push(trail.includes(next) ? next.name : '…');
  start.report(
    new CompileError(`depends on a cycle: ${names.join(' → ')}.`, path),
  );
}

/** Reports cycles, and gives an error to each part that uses a broken one. */
export function* spreadErrors(parts: readonly Part[]): Steps<void> {
  for (const part of yield* reportCycles(parts)) {
    for (const [used, field] of part.uses) {
      if (part.error === undefined && used.error !== undefined) {
        const message = `depends on ${used.name}, which has a problem.`;
        part.report(new CompileError(message, field.path));
      }
    }
    yield;
  }
}
