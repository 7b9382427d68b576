import type { Hasher } from '../../hashes/hasher.ts';
import type { Read } from '../../json-logic/expression.ts';
import type { Operator } from '../../json-logic/scope.ts';
import { isList, isObject } from '../../json.ts';
import type { Context } from '../../result.ts';
import type { Warn } from './operators.ts';

interface Split {
  readonly total: number;
  readonly ranges: readonly { variant: unknown; end: number }[];
}

/** Marks a rule whose value may differ from flag to flag. */
export const flagKeyRead: Read = { keys: ['$flagd', 'flagKey'] };

const maxTotalWeight = 2 ** 31 - 1;

/** Reads `[variant, weight]` pairs, or says why they are not a split. */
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
  if (total > 0 && total <= maxTotalWeight) return { total, ranges };
  return `weights must sum to between 1 and ${maxTotalWeight}`;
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

/**
 * Version 2 of `fractional`, which returns null where it cannot choose.
 * `hashUser` hashes the flag's key followed by a targeting key.
 */
export function fractionalOperator(
  hasher: Hasher,
  hashUser: (targetingKey: string) => number,
  warn: Warn,
): Operator {
  return (field, scope) => {
    const { evaluate, items = [] } = scope.compile(field);
    const { frame } = scope;
    const hashText = hasher.murmur3After('');
    // Without a seed, the flag's key is part of what is hashed.
    scope.reads.push(flagKeyRead);

    function distribute(
      seed: unknown,
      split: Split | string,
      context: Context,
    ): unknown {
      // Inside a loop, flagd takes the item for the context.
      const data = frame ? frame.item : context;
      if (typeof split === 'string' || !isObject(data)) return null;
      if (typeof seed === 'string') {
        return choose(split, hashText(seed));
      }
      const { targetingKey } = data;
      if (typeof targetingKey !== 'string' || targetingKey === '') return null;
      return choose(split, (frame ? hashText : hashUser)(targetingKey));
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
    if (startsWithEntry) {
      return { evaluate: (context) => distribute(null, split, context) };
    }
    return {
      evaluate(context, now) {
        const seed = first.evaluate(context, now);
        return isSeed(seed)
          ? distribute(seed, split, context)
          : distribute(null, readSplit([seed, ...entries]), context);
      },
    };
  };
}
