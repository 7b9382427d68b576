// A compiled setting is a graph that leads from its first condition to a result.
// That takes much less memory than closures that call closures, and a bulk
// request goes through it almost twice as fast.
import type { Hasher } from '../../hashes/hasher.ts';
import type { Context, Evaluator, Result } from '../../result.ts';
import type { Condition } from './condition.ts';
import { hasUser, toText, type Attribute } from './user.ts';

export type Node = Result | Evaluator | Branch | Split;

export class Branch {
  readonly holds: Condition;
  readonly ifSo: Node;
  readonly otherwise: Node;

  constructor(holds: Condition, ifSo: Node, otherwise: Node) {
    this.holds = holds;
    this.ifSo = ifSo;
    this.otherwise = otherwise;
  }
}

/** Serves the buckets below `end` that earlier options have left. */
export interface Option {
  readonly end: number;
  readonly serve: Node;
}

export class Split {
  readonly #hasher: Hasher;
  readonly #key: string;
  readonly #attribute: Attribute;
  readonly #options: readonly Option[];
  readonly #otherwise: Node;

  constructor(
    hasher: Hasher,
    key: string,
    attribute: Attribute,
    options: readonly Option[],
    otherwise: Node,
  ) {
    this.#hasher = hasher;
    this.#key = key;
    this.#attribute = attribute;
    this.#options = options;
    this.#otherwise = otherwise;
  }

  choose(context: Context): Node {
    const attribute = this.#attribute;
    // A user without an identifier has the empty one.
    const text =
      toText(attribute.of(context)) ??
      (attribute.name === 'Identifier' && hasUser(context) ? '' : undefined);
    if (text === undefined) return this.#otherwise;
    const word = this.#hasher.start().text(this.#key).id(text).sha1()[0] ?? 0;
    const bucket = (word >>> 4) % 100;
    for (const { end, serve } of this.#options) if (bucket < end) return serve;
    return this.#otherwise;
  }
}

export function evaluatorOf(start: Node): Evaluator {
  return (context, now) => {
    for (let node = start; ;) {
      if (node instanceof Branch) {
        node = node.holds(context, now) ? node.ifSo : node.otherwise;
      } else if (node instanceof Split) {
        node = node.choose(context);
      } else {
        return typeof node === 'function' ? node(context, now) : node;
      }
    }
  };
}
