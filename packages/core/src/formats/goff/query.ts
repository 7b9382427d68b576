import type { Field } from '../../compiler/field.ts';
import { always } from '../../primitives/logic.ts';
import type { Predicate } from '../../result.ts';
import { compileExpression, failureWithoutAttributes } from './expression.ts';
import { Parser } from './parser.ts';

/** A rule's query, in either of its two languages. */
export interface Query {
  readonly holds: Predicate;
  /** Why the vendor refuses it, where it checks: outside scheduled steps. */
  readonly failure: string | undefined;
  /** What does not do what its author will have meant. */
  readonly remarks: readonly string[];
}

export function compileQuery(field: Field): Query {
  // The vendor joins lines with nothing between them.
  const text = field.text().replace(/^ +|\n */g, '');
  if (text === '') return { holds: always, failure: 'it is empty', remarks: [] };
  const { expression, remarks } = new Parser(text);
  return {
    holds: compileExpression(expression),
    failure: failureWithoutAttributes(expression),
    remarks,
  };
}
