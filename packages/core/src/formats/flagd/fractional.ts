import { isList, isObject } from '../../json.ts';
import type { Hasher } from '../../hashes/hasher.ts';
import type { Expression, Operator } from '../../json-logic/expression.ts';
import { Operand } from '../../json-logic/operand.ts';
import { trimSpace } from '../../json-logic/values.ts';
import type { Context, Evaluator } from '../../result.ts';
import type { Warn } from './operators.ts';

interface Split {
  readonly total: number;
  readonly ranges: readonly { variant: unknown; end: number }[];
}

const largestTotal = 2 ** 31 - 1;

/** Reads `[variant, weight]` pairs, or says why they are no split. */
function readSplit(entries: readonly unknown[]): Split | string {
  const ranges = [];
  let total = 0;
  for (const entry of entries) {
    const [variant, given] = isList(entry) ? entry : [];
    if (variant === undefined || isList(variant) || isObject(variant)) {
      return 'each entry must be a list of a variant and its weight';
    }
    const weight = given ?? 1;
    if (typeof weight !== 'number' || !Number.isSafeInteger(weight)) {
      return 'weights must be whole numbers';
    }
    ranges.push({ variant, end: (total += Math.max(0, weight)) });
  }
  if (total > 0 && total <= largestTotal) return { total, ranges };
  return `weights must sum to between 1 and ${largestTotal}`;
}

function choose({ total, ranges }: Split, hash: number): unknown {
  // hash × total ÷ 2³², in two halves, as the product is too large for a double.
  const low = (((hash & 0xffff) * total) / 0x10000) | 0;
  const bucket = (((hash >>> 16) * total + low) / 0x10000) | 0;
  for (const { variant, end } of ranges) if (bucket < end) return variant;
  return null;
}

/** Whether the first operand says what to hash, rather than being an entry. */
function isSeed(value: unknown): boolean {
  return typeof value === 'string' || value === null;
}

function compileByTargetingKey(
  split: Split,
  hashOf: (id: string) => number,
): Evaluator<unknown> {
  return ({ targetingKey }) =>
    typeof targetingKey === 'string' && targetingKey !== ''
      ? choose(split, hashOf(targetingKey))
      : null;
}

/**
 * Most seeds are a constant, such as the flag's key, joined to an attribute.
 * This hashes the constant once, and leaves unusual attributes to `otherwise`.
 */
function compileJoinedSeed(
  { operation }: Expression,
  split: Split,
  hasher: Hasher,
  otherwise: Evaluator<unknown>,
): Evaluator<unknown> {
  const [head, rest, third] =
    operation?.name === 'cat' ? operation.operands : [];
  const prefix = head?.constant?.value;
  if (typeof prefix !== 'string' || !rest?.keys || third) return otherwise;
  if (trimSpace(prefix) !== prefix) return otherwise;
  const hashOf = hasher.murmur3After(prefix);
  const attribute = new Operand(rest);
  return (context, now) => {
    const id = attribute.read(context, now);
    return typeof id === 'string' && trimSpace(id).length === id.length
      ? choose(split, hashOf(id))
      : otherwise(context, now);
  };
}

/**
 * `fractional`, version 2. It gives nothing where it cannot choose. `flag` is the
 * flag's key, or where to find it while evaluating.
 */
export function fractionalOperator(
  hasher: Hasher,
  flag: string | { readonly flagKey: string },
  warn: Warn,
): Operator {
  return (field, scope) => {
    const { evaluate, items = [] } = scope.compile(field);
    const { frame } = scope;
    const hashOf = hasher.murmur3After('');

    function distribute(
      seed: unknown,
      split: Split | string,
      context: Context,
    ): unknown {
      // Inside a loop, flagd takes the item for the context.
      const data = frame ? frame.item : context;
      if (typeof split === 'string' || !isObject(data)) return null;
      if (typeof seed === 'string') return choose(split, hashOf(seed));
      const { targetingKey } = data;
      if (typeof targetingKey !== 'string' || targetingKey === '') return null;
      const flagKey = typeof flag === 'string' ? flag : flag.flagKey;
      const prefix = frame ? '' : flagKey;
      const hash = hasher.start().text(prefix).text(targetingKey).murmur3();
      return choose(split, hash);
    }

    const [first, ...others] = items;
    if (!first || !others.every((item) => item.constant)) {
      return {
        evaluate(context, now) {
          const operands = evaluate(context, now);
          if (!isList(operands)) return null;
          const [seed] = operands;
          const split = readSplit(operands.slice(isSeed(seed) ? 1 : 0));
          return distribute(seed, split, context);
        },
      };
    }

    const entries = others.map((item) => item.constant?.value);
    const known = first.constant;
    const startsWithEntry = known !== undefined && !isSeed(known.value);
    const split = readSplit(
      startsWithEntry ? [known.value, ...entries] : entries,
    );
    if (typeof split === 'string' && (known || !first.items)) {
      warn(field, `has a "fractional" that chooses nothing: ${split}.`);
    }
    const readFirst = first.evaluate;
    const general: Evaluator<unknown> = (context, now) => {
      const seed = readFirst(context, now);
      return startsWithEntry || isSeed(seed)
        ? distribute(seed, split, context)
        : distribute(null, readSplit([seed, ...entries]), context);
    };
    if (typeof split === 'string' || frame) return { evaluate: general };
    return {
      evaluate:
        startsWithEntry && typeof flag === 'string'
          ? compileByTargetingKey(split, hasher.murmur3After(flag))
          : compileJoinedSeed(first, split, hasher, general),
    };
  };
}
