import type { Field } from '../../compiler/field.ts';
import { quote } from '../../compiler/problem.ts';
import { isScalar, readName, readScalar } from '../../compiler/scalars.ts';
import { always, firstMatch, type Branch } from '../../primitives/logic.ts';
import {
  createResult,
  type Evaluator,
  type Metadata,
  type Predicate,
  type Result,
} from '../../result.ts';
import { compileCondition, compileFlagReference } from './condition.ts';
import { checkKeys, type Scope } from './scope.ts';
import { readTargetingKey } from './segment.ts';
import { compileServe, variantResult, type ServeOptions } from './serve.ts';
import type { Variants } from './variants.ts';

export const flagFields = [
  'description',
  'tags',
  'metadata',
  'enabled',
  'client',
  'track',
  'variants',
  'when_disabled',
  'requires',
  'targets',
  'rules',
  'default',
];

const switches = ['enabled', 'client', 'track'] as const;

/** A switch is on by default. An invalid one is off, which hides a broken flag. */
export function isOn(flag: Field, name: (typeof switches)[number]): boolean {
  return !flag.has(name) || flag.get(name).value === true;
}

export function compileFlag(
  field: Field,
  variants: Variants,
  scope: Scope,
): Evaluator {
  if (isScalar(field.value)) return compileConstant(field, variants);
  checkDescriptiveFields(field, scope);
  const { part } = scope;
  const metadata = part.attempt(() => readMetadata(field.get('metadata')));
  const serving: ServeOptions = {
    scope,
    variants,
    metadata,
    reason: 'DEFAULT',
  };

  const requirements =
    part.attempt(() => compileRequires(field, serving)) ?? [];
  const targets = part.attempt(() => compileTargets(field, serving)) ?? [];
  const rules = field
    .get('rules')
    .items()
    .flatMap(
      (rule, index) =>
        part.attempt(() => compileRule(rule, index, serving)) ?? [],
    );
  const branches = [...requirements, ...targets, ...rules];

  const reason = branches.length === 0 ? 'STATIC' : 'DEFAULT';
  const disabled = part.attempt(() =>
    disabledResult(field, serving, 'enabled'),
  );
  checkHasDefault(field);
  const otherwise = compileServe(field.get('default'), { ...serving, reason });

  if (disabled && !isOn(field, 'enabled')) return () => disabled;
  return firstMatch(branches, otherwise);
}

/** In other products, `enabled` is a flag's value. */
function checkHasDefault(flag: Field): void {
  const { value: enabled } = flag.get('enabled');
  const needsMore = ['default', 'variants', 'rules', 'targets'];
  if (typeof enabled !== 'boolean' || needsMore.some((key) => flag.has(key))) {
    return;
  }
  const fields = enabled
    ? '"default: on"'
    : '"default: on" and "when_disabled: off"';
  const constant = quote(`${flag.key}: ${String(enabled)}`);
  flag
    .get('default')
    .fail(
      `has "enabled" but no "default". Write ${constant}, or add ${fields}.`,
    );
}

function compileConstant(field: Field, variants: Variants): Evaluator {
  const value =
    typeof field.value === 'number' ? field.number() : readScalar(field);
  const variant = [...variants.keys()].find(
    (name) => variants.get(name) === value,
  );
  const result = createResult({ value, variant, reason: 'STATIC' });
  return () => result;
}

function checkDescriptiveFields(field: Field, { part }: Scope): void {
  for (const error of field.unknownKeys(flagFields)) part.report(error);
  part.attempt(() => field.get('description').optional?.text());
  part.attempt(() => field.get('tags').items().map(readName));
  for (const name of switches) {
    if (field.has(name)) part.attempt(() => field.get(name).boolean());
  }
}

function readMetadata(field: Field): Metadata | undefined {
  if (!field.present) return undefined;
  return Object.fromEntries(
    field.members().map((member) => [member.key, readScalar(member)]),
  );
}

function disabledResult(
  flag: Field,
  serving: ServeOptions,
  rule: string,
): Result {
  const field = flag.get('when_disabled');
  return field.present
    ? variantResult(field, { ...serving, reason: 'DISABLED', rule })
    : createResult({ reason: 'DISABLED', rule, metadata: serving.metadata });
}

function compileRequires(flag: Field, serving: ServeOptions): Branch[] {
  return flag
    .get('requires')
    .items()
    .map((field) => {
      const { key, evaluate, variant } = compileFlagReference(
        field,
        serving.scope,
      );
      const result = disabledResult(flag, serving, `requires ${key}`);
      return {
        when(context, now) {
          const required = evaluate(context, now);
          return required.variant !== variant || required.reason === 'DISABLED';
        },
        serve: () => result,
      };
    });
}

function compileTargets(flag: Field, serving: ServeOptions): Branch[] {
  const taken = new Map<string, string>();
  return flag
    .get('targets')
    .members()
    .flatMap((target) => {
      const result = variantResult(
        target,
        { ...serving, reason: 'TARGETING_MATCH', rule: 'targets' },
        'key',
      );
      const ids = new Set<string | undefined>();
      for (const item of target.items()) {
        const id = readName(item);
        const other = taken.get(id) ?? target.key;
        if (other !== target.key) {
          item.fail(
            `targets ${quote(id)} with both ${quote(other)} and ${quote(target.key)}.`,
          );
        }
        taken.set(id, target.key);
        ids.add(id);
      }
      const when: Predicate = (context) => ids.has(readTargetingKey(context));
      return ids.size === 0 ? [] : { when, serve: () => result };
    });
}

function compileRule(
  field: Field,
  index: number,
  serving: ServeOptions,
): Branch {
  checkKeys(field, ['name', 'when', 'serve'], serving.scope);
  const name = field.get('name');
  return {
    when: field.has('when')
      ? compileCondition(field.get('when'), serving.scope)
      : always,
    serve: compileServe(field.get('serve'), {
      ...serving,
      reason: 'TARGETING_MATCH',
      rule: name.present ? readName(name) : `rule ${String(index + 1)}`,
    }),
  };
}
