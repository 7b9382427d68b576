import { usersOf, type Part } from './part.ts';
import { Invalid } from './problem.ts';

/**
 * Reports every part that is in a cycle or leads to one. Returns the others,
 * each after all that it uses. No recursion, as chains can be very long.
 */
export function reportCycles(parts: readonly Part[]): Part[] {
  const users = usersOf(parts);
  const waiting = new Map(parts.map((part) => [part, part.uses.size]));
  const ordered = parts.filter((part) => part.uses.size === 0);
  for (const part of ordered) {
    waiting.delete(part);
    for (const user of users.get(part) ?? []) {
      const left = (waiting.get(user) ?? 0) - 1;
      waiting.set(user, left);
      if (left === 0) ordered.push(user);
    }
  }
  for (const part of waiting.keys()) reportCycle(part, waiting);
  return ordered;
}

const longestTrail = 8;

function reportCycle(start: Part, stuck: ReadonlyMap<Part, number>): void {
  const nextOf = (part: Part): Part =>
    [...part.uses.keys()].find((used) => stuck.has(used)) ?? part;
  const trail = [start];
  let next = nextOf(start);
  const path = start.uses.get(next)?.path ?? start.path;
  while (!trail.includes(next) && trail.length < longestTrail) {
    trail.push(next);
    next = nextOf(next);
  }
  const names = trail.map((part) => part.name);
  names.push(trail.includes(next) ? next.name : '…');
  start.report(new Invalid(`depends on a cycle: ${names.join(' → ')}.`, path));
}

/** Reports cycles, and gives an error to each part that uses a broken one. */
export function spreadErrors(parts: readonly Part[]): void {
  for (const part of reportCycles(parts)) {
    for (const [used, field] of part.uses) {
      if (part.error === undefined && used.error !== undefined) {
        const message = `depends on ${used.name}, which has a problem.`;
        part.report(new Invalid(message, field.path));
      }
    }
  }
}
