import type { Field } from '../../compiler/field.ts';
import { readName } from '../../compiler/scalars.ts';
import { isList, isObject, type JsonValue } from '../../json.ts';
import { createResult, type Evaluator } from '../../result.ts';
import { compileCondition } from './condition.ts';
import { propertyReader } from './property.ts';
import { warn, type Scope } from './scope.ts';
import { compileValue, type ServeOptions } from './value.ts';

/** An experiment's rules for one flag, on one platform or on all others. */
export interface Targeting {
  readonly experiment: Field;
  /** The experiment itself, or one of its `platforms`. */
  readonly field: Field;
}

const valueHolders = [
  'availableValues',
  'platforms',
  'conditions',
  'value',
  'option',
];

/** A flag is boolean unless it names a value other than true or false. */
function isBoolean(value: JsonValue | undefined): boolean {
  if (isList(value)) return value.every(isBoolean);
  if (isObject(value))
    return valueHolders.every((key) => isBoolean(value[key]));
  return (
    typeof (value ?? false) === 'boolean' ||
    value === 'true' ||
    value === 'false'
  );
}

export function isDisabled(experiment: Field): boolean {
  return experiment.get('enabled').value === false;
}

function readStickiness(experiment: Field): string {
  const name = experiment.get('stickinessProperty').optional?.text() ?? '';
  // The vendor's documents spell the default this way.
  return name === '' || name === 'rox.distict_id' ? 'rox.distinct_id' : name;
}

const platformFields = ['name', 'flag', 'conditions', 'value'];
const experimentFields = [
  ...platformFields,
  ...['apiVersion', 'version', 'type', 'description', 'labels', 'enabled'],
  ...['availableValues', 'stickinessProperty', 'platforms'],
];

const disabled = createResult({ reason: 'DISABLED' });

function compileTargeting(
  { experiment, field }: Targeting,
  scope: Scope,
  onPartial: ServeOptions['onPartial'],
): Evaluator {
  const { part } = scope;
  const isRoot = field === experiment;
  const known = isRoot ? experimentFields : platformFields;
  for (const error of field.unknownKeys(known)) {
    part.report(error, 'warning');
  }
  experiment.get('enabled').optional?.boolean();
  if (isRoot) experiment.get('platforms').items();

  const platform = isRoot ? undefined : readName(field.get('name'));
  const conditions = field.get('conditions').items();
  const isStatic =
    conditions.length === 0 &&
    !experiment.get('platforms').present &&
    !isList(field.get('value').value);
  const serving: ServeOptions = {
    scope,
    isBoolean: isBoolean(experiment.value),
    stickiness: readStickiness(experiment),
    reason: isStatic ? 'STATIC' : isRoot ? 'DEFAULT' : 'TARGETING_MATCH',
    rule: platform,
    onPartial,
  };
  const steps = conditions.map((condition, index) => ({
    holds: part.compileOrDeferError(() => compileCondition(condition, scope)),
    serve: part.compileOrDeferError(() =>
      compileValue(condition.get('value'), {
        ...serving,
        reason: 'TARGETING_MATCH',
        rule: `${isRoot ? '' : `${platform ?? ''}, `}condition ${index + 1}`,
      }),
    ),
  }));
  const otherwise = part.compileOrDeferError(() =>
    compileValue(field.get('value'), serving),
  );

  if (isDisabled(experiment)) return () => disabled;
  if (steps.length === 0) return otherwise;
  return (context, now) => {
    for (const { holds, serve } of steps) {
      if (holds(context, now)) return serve(context, now);
    }
    return otherwise(context, now);
  };
}

const callersDefault = createResult({ reason: 'DEFAULT' });
const readPlatform = propertyReader('rox.platform');

/** Compiles a flag from its experiments. The first for each platform wins. */
export function compileFlag(
  targetings: readonly Targeting[],
  scope: Scope,
): Evaluator {
  let warned = false;
  const onPartial = (field: Field): void => {
    const message =
      'has a partial split. Its percentages hold, but users are assigned anew, because these files lack the seed that CloudBees used.';
    if (!warned) warn(scope, field, message);
    warned = true;
  };

  const byPlatform = new Map<unknown, Evaluator>();
  for (const targeting of targetings) {
    const { experiment, field } = targeting;
    const name = field === experiment ? undefined : readName(field.get('name'));
    if (byPlatform.has(name)) {
      const place = field.get(name === undefined ? 'flag' : 'name');
      warn(scope, place, 'is defined more than once. This one is ignored.');
      continue;
    }
    const evaluate = scope.part.compileOrDeferError(() =>
      compileTargeting(targeting, scope, onPartial),
    );
    byPlatform.set(name, evaluate);
  }
  const elsewhere = byPlatform.get(undefined) ?? (() => callersDefault);
  byPlatform.delete(undefined);
  if (byPlatform.size === 0) return elsewhere;
  return (context, now) =>
    (byPlatform.get(readPlatform(context)) ?? elsewhere)(context, now);
}
