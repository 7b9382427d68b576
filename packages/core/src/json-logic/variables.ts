import { isList, isObject } from '../json.ts';
import { keyReader } from '../primitives/attribute.ts';
import type { Context, Evaluator } from '../result.ts';
import { constant, type Expression, type Read } from './expression.ts';
import {
  type Dialect,
  type Frame,
  type LogicScope,
  type Operator,
} from './scope.ts';
import {
  asJson,
  parseNumber,
  refuse,
  toList,
  toNumber,
  toText,
} from './values.ts';

/** What `var` is asked for. Without a name, the item if it is a scalar. */
interface VariableQuery {
  readonly name: string | undefined;
  readonly fallback: unknown;
}

function toQuery(argument: unknown): VariableQuery {
  if (argument === null) return { name: undefined, fallback: null };
  if (!isList(argument)) return { name: toText(argument), fallback: null };
  const [name = ''] = argument;
  if (typeof name !== 'string') return refuse("a variable's name", name);
  return { name, fallback: argument.length === 2 ? argument[1] : null };
}

function splitName(name: string): string[] {
  return name.split('.').filter((key) => key !== '');
}

function compileStep(
  key: string,
  { legacy }: Dialect,
): (value: unknown) => unknown {
  const read = keyReader(key);
  const index = Math.trunc(parseNumber(key) ?? (legacy ? 0 : -1));
  return (value) => {
    if (isObject(value)) return asJson(read(value));
    return isList(value) && index >= 0 ? asJson(value[index]) : null;
  };
}

function compileLookup(
  { name, fallback }: VariableQuery,
  frame: Frame,
  dialect: Dialect,
): Evaluator<unknown> {
  if (name === undefined) {
    return () => (!frame || typeof frame.item === 'object' ? null : frame.item);
  }
  const keys = splitName(name);
  const first = frame ? '' : (keys.shift() ?? '');
  const supplied = frame ? () => frame.item : dialect.variable?.(first);
  const read = first === '' ? (context: Context) => context : keyReader(first);
  const start = supplied ?? read;
  const steps = keys.map((key) => compileStep(key, dialect));
  return (context, now) => {
    let value = asJson(start(context, now));
    for (const step of steps) value = step(value);
    return value ?? fallback;
  };
}

/** Looks in each frame that `scope` sees, from the outside in. */
function compileSearch(
  query: VariableQuery,
  scope: LogicScope,
): Evaluator<unknown> {
  const { frame, outer, dialect } = scope;
  const own = compileLookup(query, frame, dialect);
  if (outer.length === 0 || namesItem(query)) return own;
  const lookups = outer.map((frame) => compileLookup(query, frame, dialect));
  return (context, now) => {
    for (const lookup of lookups) {
      const value = lookup(context, now);
      if (value !== null) return value;
    }
    return own(context, now);
  };
}

function namesItem({ name }: VariableQuery): boolean {
  return name === '' || name?.startsWith('.') === true;
}

/** Notes a read of the context, if `scope` can see the context at all. */
function noteRead(scope: LogicScope, query?: VariableQuery): Read | undefined {
  const reaches =
    !scope.frame ||
    (scope.outer.includes(undefined) && !(query && namesItem(query)));
  if (!reaches || (query && query.name === undefined)) return undefined;
  const read = { keys: splitName(query?.name ?? '') };
  scope.reads.push(read);
  return read;
}

/** The query in `expression`, if it is constant and plainly a valid one. */
function knownQuery({ constant }: Expression): VariableQuery | undefined {
  const name = isList(constant?.value) ? constant.value[0] : constant?.value;
  return typeof name === 'string' || constant?.value === null
    ? toQuery(constant?.value)
    : undefined;
}

const variable: Operator = (field, scope) => {
  const argument = scope.compile(field);
  const query = knownQuery(argument);
  const read = noteRead(scope, query);
  if (query) {
    const known = scope.frame
      ? undefined
      : scope.dialect.constant?.(query.name);
    return known === undefined
      ? { evaluate: compileSearch(query, scope), read }
      : constant(known);
  }
  return {
    evaluate: (context, now) => {
      const computed = toQuery(argument.evaluate(context, now));
      return compileSearch(computed, scope)(context, now);
    },
  };
};

/** Compiles a search for those of some names that have no value. */
function compileAbsent(
  names: Expression | undefined,
  scope: LogicScope,
): (names: readonly unknown[], context: Context, now: number) => unknown[] {
  const compileQuery = (query: VariableQuery): Evaluator<unknown> =>
    compileLookup(query, scope.frame, scope.dialect);
  const prepared = new Map<unknown, Evaluator<unknown>>();
  for (const name of names?.items ?? [names]) {
    const query = name && knownQuery(name);
    noteRead(scope, query);
    if (query) prepared.set(name.constant?.value, compileQuery(query));
  }
  return (wanted, context, now) =>
    wanted.filter(
      (name) =>
        (prepared.get(name) ?? compileQuery(toQuery(name)))(context, now) ===
        null,
    );
}

const missing: Operator = (field, scope) => {
  const argument = scope.compile(field);
  const absent = compileAbsent(argument, scope);
  return {
    evaluate: (context, now) => {
      const names = argument.evaluate(context, now);
      const wanted = typeof names === 'string' ? [names] : toList(names);
      return absent(wanted, context, now);
    },
  };
};

const missingSome: Operator = (field, scope) => {
  const argument = scope.compile(field);
  const absent = compileAbsent(argument.items?.[1], scope);
  return {
    evaluate: (context, now) => {
      const [needed, names] = toList(argument.evaluate(context, now));
      const count = Math.trunc(toNumber(needed));
      if (!isList(names)) {
        const fails = names === undefined || scope.dialect.legacy;
        return fails ? refuse('a list', names) : [];
      }
      const lacking = absent(names, context, now);
      return count > names.length - lacking.length ? lacking : [];
    },
  };
};

export const variableOperators = {
  var: variable,
  missing,
  missing_some: missingSome,
} satisfies Record<string, Operator>;
