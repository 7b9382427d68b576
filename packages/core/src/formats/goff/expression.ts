import { isObject } from '../../json.ts';
import { keyReader, type AttributeReader } from '../../primitives/attribute.ts';
import { all, any, not } from '../../primitives/logic.ts';
import type { Context, Predicate } from '../../result.ts';
import { attributeReader } from './context.ts';
import type { Expression } from './parser.ts';

type Leaf = Extract<Expression, { kind: 'test' | 'fault' }>;

interface Step {
  readonly fromContext: AttributeReader;
  readonly fromObject: AttributeReader;
}

/**
 * What the vendor's evaluator keeps from one comparison to the next. Where a
 * path leads through something missing, it compares the value that it read
 * last, and starts the next path where this one broke off.
 */
class Cursor {
  value: unknown;
  isNested = false;
  /** Why the query is false, whatever its other parts say. */
  failure: string | undefined;
  readonly #objects: unknown[] = [];
  #depth = 0;

  reset(): void {
    this.value = this.failure = undefined;
    this.#depth = 0;
  }

  follow(steps: readonly Step[], context: Context): void {
    let left = steps.length;
    for (const { fromContext, fromObject } of steps) {
      const isLast = --left === 0;
      const isNested = this.#depth > 0;
      const holder = isNested ? this.#objects[this.#depth - 1] : context;
      if (isNested && isLast) this.#depth--;
      if (holder === undefined || holder === null) return;
      if (!isObject(holder)) {
        this.failure = 'a path leads through something that is no object';
        return;
      }
      const value = isNested ? fromObject(holder) : fromContext(holder);
      if (isLast) {
        this.value = value;
        this.isNested = isNested;
        this.#depth = 0;
      } else {
        this.#objects[this.#depth++] = value;
      }
    }
  }
}

export function compileExpression(expression: Expression): Predicate {
  const cursor = new Cursor();
  const holds = compileTree(expression, (leaf) =>
    compileLeaf(leaf, cursor, attributeReader),
  );
  return (context, now) => {
    cursor.reset();
    return holds(context, now) && cursor.failure === undefined;
  };
}

/** The vendor checks a query by running it with no attributes at all. */
export function failureWithoutAttributes(
  expression: Expression,
): string | undefined {
  const cursor = new Cursor();
  compileTree(expression, (leaf) => compileLeaf(leaf, cursor, keyReader))(
    {},
    0,
  );
  return cursor.failure;
}

function compileLeaf(
  leaf: Leaf,
  cursor: Cursor,
  readerOf: (name: string) => AttributeReader,
): Predicate {
  if (leaf.kind === 'fault') {
    return () => {
      cursor.failure ??= leaf.cause;
      return false;
    };
  }
  const { path, test } = leaf;
  const steps = path.map((name) => ({
    fromContext: readerOf(name),
    fromObject: keyReader(name),
  }));
  return (context) => {
    cursor.follow(steps, context);
    return test(cursor.value, cursor.isNested);
  };
}

function compileTree(
  expression: Expression,
  compile: (leaf: Leaf) => Predicate,
): Predicate {
  switch (expression.kind) {
    case 'not':
      return not(compileTree(expression.operand, compile));
    case 'and':
    case 'or':
      return (expression.kind === 'and' ? all : any)(
        expression.operands.map((operand) => compileTree(operand, compile)),
      );
    default:
      return compile(expression);
  }
}
