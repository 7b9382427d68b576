import type { Field } from '../../compiler/field.ts';
import type { Part } from '../../compiler/part.ts';
import { CompileError, quote } from '../../compiler/problem.ts';
import { isList } from '../../json.ts';
import type { AttributeReader } from '../../primitives/attribute.ts';
import { all, any, not } from '../../primitives/logic.ts';
import type { Predicate } from '../../result.ts';
import {
  attributeReader,
  kindSelector,
  listKinds,
  readKind,
} from './context.ts';
import { operators } from './operators.ts';
import { use, type Scope } from './scope.ts';

/** Compiles the clauses of a flag's or a segment's rule. */
export function compileClauses(
  rule: Field,
  part: Part,
  scope: Scope,
): Predicate {
  return all(
    rule
      .get('clauses')
      .items()
      .map((clause) =>
        part.compileOrDeferError(() => compileClause(clause, part, scope)),
      ),
  );
}

function compileClause(clause: Field, part: Part, scope: Scope): Predicate {
  if (clause.get('op').value !== 'segmentMatch') {
    return scope.compilation.shareCondition(clause, () =>
      compileComparison(clause, part),
    );
  }
  const keys = clause.get('values').items();
  const inAny = any(
    keys.flatMap((key) => use(scope.segments, key, part) ?? []),
  );
  return clause.get('negate').value === true ? not(inAny) : inAny;
}

function compileComparison(clause: Field, part: Part): Predicate {
  const op = clause.get('op');
  const values = clause.get('values').items();
  const negate = clause.get('negate').value === true;
  const read = compileReader(clause);
  const operator = operators.get(op.value);
  if (!operator) {
    const message = `uses the unknown operator ${quote(op.value)}, which matches nothing.`;
    part.report(new CompileError(message, op.path), 'warning');
  }
  const matches = operator?.(values, part) ?? (() => false);
  return (context) => {
    const value = read(context);
    if (value === undefined || value === null) return false;
    return (isList(value) ? value.some(matches) : matches(value)) !== negate;
  };
}

function compileReader(clause: Field): AttributeReader {
  const attribute = clause.get('attribute');
  if (attribute.value === 'kind') return listKinds;
  const kind = clause.get('contextKind');
  const select = kindSelector(readKind(kind));
  const read = attributeReader(attribute, kind);
  return (context) => {
    const part = select(context);
    return part && read(part);
  };
}
