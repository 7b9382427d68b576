import { isObject } from '../../json.ts';
import { keyReader, type AttributeReader } from '../../primitives/attribute.ts';
import type { Context, Predicate } from '../../result.ts';
import { attributeReader } from './context.ts';
import type { SyntaxNode } from './parser.ts';

interface PathSegment {
  readonly fromContext: AttributeReader;
  readonly fromObject: AttributeReader;
}

/**
 * What the vendor's evaluator keeps from one comparison to the next. Where a
 * path leads through something missing, it compares the value that it read
 * last, and starts the next path where this one broke off.
 */
class PathState {
  value: unknown;
  isNested = false;
  /** Why the query is false, whatever its other parts say. */
  failure: string | undefined;
  readonly #objects: unknown[] = [];
  #depth = 0;

  follow(steps: readonly PathSegment[], context: Context): void {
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

export function compileExpression(expression: SyntaxNode): Predicate {
  const holds = compileTree(expression, attributeReader);
  return (context) => {
    const state = new PathState();
    return holds(context, state) && state.failure === undefined;
  };
}

/** The vendor checks a query by running it with no attributes at all. */
export function failureWithoutAttributes(
  expression: SyntaxNode,
): string | undefined {
  const state = new PathState();
  compileTree(expression, keyReader)({}, state);
  return state.failure;
}

function compileTree(
  expression: SyntaxNode,
  createReader: (name: string) => AttributeReader,
): (context: Context, state: PathState) => boolean {
  switch (expression.kind) {
    case 'not': {
      const holds = compileTree(expression.operand, createReader);
      return (context, state) => !holds(context, state);
    }
    case 'and':
    case 'or': {
      const operands = expression.operands.map((operand) =>
        compileTree(operand, createReader),
      );
      return expression.kind === 'and'
        ? (context, state) => operands.every((holds) => holds(context, state))
        : (context, state) => operands.some((holds) => holds(context, state));
    }
    case 'error':
      return (_context, state) => {
        state.failure ??= expression.cause;
        return false;
      };
    case 'test': {
      const steps = expression.path.map((name) => ({
        fromContext: createReader(name),
        fromObject: keyReader(name),
      }));
      return (context, state) => {
        state.follow(steps, context);
        return expression.test(state.value, state.isNested);
      };
    }
  }
}
