import type { DedupeWindow } from '../spool/dedupe-window.ts';
import type { Event } from './event.ts';
import { Hash } from './hash.ts';
import { PlainEvent } from './plain-event.ts';

interface ParsedEvent {
  readonly event: Event;
  /** Its fields as the sender wrote them, if that text can be stored. */
  readonly text: string | undefined;
}

/** An event that passed its checks. */
export type Candidate = PlainEvent | ParsedEvent;

function hasId(candidate: Candidate): boolean {
  return candidate instanceof PlainEvent
    ? candidate.id > 0
    : candidate.event.id !== undefined;
}

function hasDate(candidate: Candidate): boolean {
  const event = candidate instanceof PlainEvent ? candidate : candidate.event;
  return event.creationDate !== undefined;
}

/** What is new in a batch, and the keys that were added to `DedupeWindow` for it. */
export interface Novelty {
  readonly fresh: readonly Candidate[];
  readonly keys: Int32Array;
}

/** Leaves out what an earlier batch brought, and remembers the rest. */
export function withoutRetries(
  batch: readonly Candidate[],
  dedupe: DedupeWindow,
  environment: string,
  sender: string,
): Novelty {
  const scope = new Hash().add(environment);
  const hash = new Hash();
  // A batch without ids leaves three keys.
  const keys = new Int32Array((batch.length + 3) * 2);
  const unnamed: Candidate[] = [];
  let used = 0;
  for (const candidate of batch) {
    if (!hasId(candidate)) {
      unnamed.push(candidate);
      continue;
    }
    hash.from(scope);
    if (candidate instanceof PlainEvent)
      hash.addTextAt(candidate, candidate.id);
    else hash.add(candidate.event.id ?? '');
    keys[used++] = hash.high;
    keys[used++] = hash.low;
  }
  const isNew = dedupe.addAll(keys.subarray(0, used));
  const { from, to, marks } = freshRange(unnamed, scope.add(sender), dedupe);

  // The keys of the fresh events move to the front.
  const fresh: Candidate[] = [];
  let [named, others] = [-1, -1];
  used = 0;
  for (const candidate of batch) {
    if (!hasId(candidate)) {
      if (++others >= from && others < to) fresh.push(candidate);
    } else if (isNew[++named] === 1) {
      fresh.push(candidate);
      keys[used++] = keys[named * 2] ?? 0;
      keys[used++] = keys[named * 2 + 1] ?? 0;
    }
  }
  const added = marks.filter((key) => dedupe.add(...key)).flat();
  keys.set(added, used);
  return { fresh, keys: keys.subarray(0, used + added.length) };
}

type Key = [high: number, low: number];

/**
 * Events without ids cannot be judged one by one: a user may well read one flag
 * twice in a second. But a provider that retries sends the whole failed batch
 * again, before or after its newer events. So a batch's key is the sum of its
 * events' hashes, and a known sum at either end of a batch is a retry.
 */
function freshRange(
  events: readonly Candidate[],
  scope: Hash,
  dedupe: DedupeWindow,
): { from: number; to: number; marks: Key[] } {
  const { length } = events;
  if (length === 0 || !events.every(hasDate)) {
    return { from: 0, to: length, marks: [] };
  }
  const highs = new Int32Array(length + 1);
  const lows = new Int32Array(length + 1);
  const hash = new Hash();
  let index = 0;
  for (const candidate of events) {
    hash.from(scope);
    if (candidate instanceof PlainEvent) hash.addPlainContent(candidate);
    else hash.addContent(candidate.event);
    highs[index + 1] = (highs[index] ?? 0) + hash.high;
    lows[index + 1] = (lows[index] ?? 0) + hash.low;
    index++;
  }
  const sum = (from: number, to: number): Key => [
    ((highs[to] ?? 0) - (highs[from] ?? 0)) | 0,
    ((lows[to] ?? 0) - (lows[from] ?? 0)) | 0,
  ];
  // Marks a batch's first and last events, so that most batches need no search.
  const edge = (at: number): Key => {
    const [high, low] = sum(at, at + 1);
    return [~high, ~low];
  };

  let from = dedupe.has(...edge(0)) ? length : 0;
  while (from > 0 && !dedupe.has(...sum(0, from))) from--;
  let to = dedupe.has(...edge(length - 1)) ? from : length;
  while (to < length && !dedupe.has(...sum(to, length))) to++;
  const marks = from < to ? [sum(0, length), edge(0), edge(length - 1)] : [];
  return { from, to, marks };
}
