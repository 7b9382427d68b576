import { isObject, type Context, type FlagSet } from '@flagrelay/core';
import { isbot } from 'isbot';
import { memoize } from '../memoize.ts';

const maxCachedAgents = 1000;
const maxAgent = 1024;

/** Decides which events, and which of their attributes, are not to be stored. */
export class EventFilter {
  /** Whether `userKey`, which repeats the targeting key, must be left empty. */
  readonly hidesUser: boolean;
  readonly #private: readonly string[];
  readonly #bots = new Map<string, boolean>();
  readonly #untracked = memoize(
    (flags: FlagSet) =>
      new Set(flags.keys.filter((key) => !flags.describe(key)?.track)),
  );

  constructor(privateAttributes: readonly string[]) {
    this.#private = privateAttributes;
    this.hidesUser = privateAttributes.includes('targetingKey');
  }

  /** The keys of the flags whose evaluations are not events. */
  findUntracked(flags: FlagSet | undefined): ReadonlySet<string> | undefined {
    const keys = flags && this.#untracked(flags);
    return keys?.size ? keys : undefined;
  }

  isBot(context: Context | undefined): boolean {
    const agent = context?.$userAgent;
    if (typeof agent !== 'string') return false;
    if (agent.length > maxAgent) return isbot(agent.slice(0, maxAgent));
    // The pattern is long, and the same few browsers come again and again.
    let verdict = this.#bots.get(agent);
    if (verdict === undefined) {
      if (this.#bots.size === maxCachedAgents) this.#bots.clear();
      this.#bots.set(agent, (verdict = isbot(agent)));
    }
    return verdict;
  }

  /** Deletes the private attributes. */
  redact(attributes: unknown): void {
    for (const name of this.#private) remove(attributes, name);
  }
}

/** A dot may be part of a key or lead into an object, so both are tried. */
function remove(holder: unknown, name: string): void {
  if (Array.isArray(holder)) for (const item of holder) remove(item, name);
  if (!isObject(holder)) return;
  Reflect.deleteProperty(holder, name);
  for (
    let dot = name.indexOf('.');
    dot !== -1;
    dot = name.indexOf('.', dot + 1)
  ) {
    const outer = name.slice(0, dot);
    if (Object.hasOwn(holder, outer))
      remove(holder[outer], name.slice(dot + 1));
  }
}
