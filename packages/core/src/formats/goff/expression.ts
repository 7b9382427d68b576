import { isObject } from '../../json.ts';
import { keyReader, type AttributeReader } from '../../primitives/attribute.ts';
import type { Context, Predicate } from '../../result.ts';
import { attributeReader } from './context.ts';
import type { Expression } from './parser.ts';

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
  const holds = compileTree(expression, attributeReader);
  return (context) => {
    const cursor = new Cursor();
    return holds(context, cursor) && cursor.failure === undefined;
  };
}

/** The vendor checks a query by running it with no attributes at all. */
export function failureWithoutAttributes(
  expression: Expression,
): string | undefined {
  const cursor = new Cursor();
  compileTree(expression, keyReader)({}, cursor);
  return cursor.failure;
}

function compileTree(
  expression: Expression,
  createReader: (name: string) => AttributeReader,
): (context: Context, cursor: Cursor) => boolean {
  switch (expression.kind) {
    case 'not': {
      const holds = compileTree(expression.operand, createReader);
      return (context, cursor) => !holds(context, cursor);
    }
    case 'and':
    case 'or': {
      const operands = expression.operands.map((operand) =>
        compileTree(operand, createReader),
      );
      return expression.kind === 'and'
        ? (context, cursor) => operands.every((holds) => holds(context, cursor))
        : (context, cursor) => operands.some((holds) => holds(context, cursor));
    }
    case 'fault':
      return (_context, cursor) => {
        cursor.failure ??= expression.cause;
        return false;
      };
    case 'test': {
      const steps = expression.path.map((name) => ({
        fromContext: createReader(name),
        fromObject: keyReader(name),
      }));
      return (context, cursor) => {
        cursor.follow(steps, context);
        return expression.test(cursor.value, cursor.isNested);
      };
    }
  }
}
