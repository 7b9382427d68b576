import { Field } from '../../compiler/field.ts';
import type { CompileError } from '../../compiler/problem.ts';
import { compileLogic, LogicError } from '../../json-logic/compile.ts';
import {
  isList,
  isObject,
  type JsonObject,
  type JsonValue,
} from '../../json.ts';
import { always } from '../../primitives/logic.ts';
import type { Context, Predicate } from '../../result.ts';
import { builtIns } from './context.ts';
import { compileExpression, failureWithoutAttributes } from './expression.ts';
import { Parser } from './parser.ts';

/** A rule's query, in either of its two languages. */
export interface Query {
  readonly holds: Predicate;
  /** Why the vendor refuses it, where it checks: outside scheduled steps. */
  readonly failure: string | undefined;
  /** Describes the parts that are unlikely to do what the author meant. */
  readonly warnings: readonly string[];
}

export function compileQuery(field: Field): Query {
  // The vendor joins lines with nothing between them.
  const text = field.text().replace(/^ +|\n */g, '');
  if (text === '')
    return { holds: always, failure: 'it is empty', warnings: [] };
  const logic = parseObject(text);
  if (logic) return compileLogicQuery(logic);
  const { expression, warnings } = new Parser(text);
  const failure = failureWithoutAttributes(expression);
  return {
    holds: compileExpression(expression),
    failure: failure && text.startsWith('{') ? 'it is not valid JSON' : failure,
    warnings,
  };
}

function parseObject(text: string): JsonObject | undefined {
  if (!text.trimStart().startsWith('{')) return undefined;
  const parse: (text: string) => JsonValue = JSON.parse;
  try {
    const value = parse(text);
    return isObject(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

function compileLogicQuery(rule: JsonObject): Query {
  const errors: CompileError[] = [];
  const { evaluate } = compileLogic(new Field(rule), {
    variable: (name) => (name === '' ? withBuiltIns : builtIns.get(name)),
    onError: (error) => errors.push(error),
  });
  const describe = ({ message }: CompileError): string =>
    `the JSONLogic ${message.replace(/\.$/, '')}`;
  const unknownOperator = errors.find(({ inKey }) => inKey);
  const { length: operators } = Object.keys(rule);
  return {
    holds(context, now) {
      try {
        return isMatch(evaluate(context, now));
      } catch (error) {
        if (error instanceof LogicError) return false;
        throw error;
      }
    },
    failure:
      operators === 0
        ? 'it is empty'
        : unknownOperator && describe(unknownOperator),
    warnings:
      operators > 1
        ? ['the JSONLogic has several keys at its top, so everyone matches']
        : errors.map(describe),
  };
}

function withBuiltIns(context: Context): Context {
  const added = [...builtIns].map(
    ([name, read]) => [name, read(context)] as const,
  );
  return { ...context, ...Object.fromEntries(added) };
}

/** The vendor goes by the result's JSON, in which `{}` and `-0` count as true. */
function isMatch(value: unknown): boolean {
  if (typeof value === 'boolean') return value;
  if (typeof value === 'string' || isList(value)) return value.length > 0;
  if (typeof value !== 'number') return value !== null;
  return Number.isFinite(value) && !Object.is(value, 0);
}
