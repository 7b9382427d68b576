import { Field } from '../../compiler/field.ts';
import type { Part } from '../../compiler/part.ts';
import { firstMatch } from '../../primitives/logic.ts';
import {
  createResult,
  type Evaluator,
  type Reason,
  type Result,
} from '../../result.ts';
import {
  readIdentifier,
  identityKey,
  hashToPercentage,
  type Scope,
} from './identity.ts';
import { scalarText, type Segment } from './segment.ts';

/** The feature states that replace one feature's default. */
export interface Overrides {
  readonly segments: { segment: Segment; state: Field }[];
  readonly identities: { identifier: string; state: Field }[];
}

export function featureName(state: Field): string {
  return state.get('feature').get('name').text();
}

export function compileFeature(
  state: Field,
  overrides: Overrides | undefined,
  part: Part,
  scope: Scope,
): Evaluator {
  const varies = overrides !== undefined || readVariants(state).length > 0;
  const anonymous = buildResult(
    state,
    state.get('feature_state_value'),
    varies ? 'DEFAULT' : 'STATIC',
  );
  if (!varies) return () => anonymous;
  if (overrides) recordUses(overrides, state, part, scope);

  const byIdentity = new Map(
    overrides?.identities.map(({ identifier, state }) => [
      identifier,
      compileState(state, scope, 'identity override'),
    ]),
  );
  const bySegment = firstMatch(
    [...(overrides?.segments ?? [])]
      .sort(
        (left, right) => readPriority(left.state) - readPriority(right.state),
      )
      .map(({ segment, state }) => ({
        when: segment.matches,
        serve: compileState(state, scope, `segment ${segment.part.key}`),
      })),
    compileState(state, scope),
  );
  return (context, now) => {
    const identifier = readIdentifier(context);
    if (identifier === undefined) return anonymous;
    return (byIdentity.get(identifier) ?? bySegment)(context, now);
  };
}

/** Overrides lie outside the flag's own definition, but changing them changes it. */
function recordUses(
  { segments, identities }: Overrides,
  state: Field,
  part: Part,
  { compilation }: Scope,
): void {
  const definition = new Field([
    segments.map(({ segment, state }) => [
      segment.part.key,
      state.value ?? null,
    ]),
    identities.map(({ identifier, state }) => [
      identifier,
      state.value ?? null,
    ]),
  ]);
  part.uses.set(compilation.part('overrides', definition, part.key), state);
  for (const { segment, state } of segments) part.uses.set(segment.part, state);
}

function readPriority(state: Field): number {
  const priority = state.get('feature_segment').optional?.get('priority');
  return priority?.optional?.number() ?? Number.MAX_VALUE;
}

function buildResult(
  state: Field,
  { value }: Field,
  reason: Reason,
  rule?: string,
): Result {
  const enabled = state.get('enabled').boolean();
  const metadata = { enabled };
  if (value === undefined || value === null || value === '') {
    return createResult({ value: enabled, reason, rule, metadata });
  }
  return enabled
    ? createResult({ value, reason, rule, metadata })
    : createResult({ reason: 'DISABLED', rule, metadata });
}

/** In the order in which they take their shares: by id, or else by UUID. */
function readVariants(state: Field): Field[] {
  const readRank = (variant: Field): bigint => {
    const id = variant.get('id').optional?.integer();
    const uuid = scalarText(variant.get('mv_fs_value_uuid')).replace(
      /[^\da-f]/gi,
      '',
    );
    return BigInt(id ?? `0x0${uuid}`);
  };
  return state
    .get('multivariate_feature_state_values')
    .items()
    .sort((left, right) => Number(readRank(left) - readRank(right)));
}

/** Compiles one feature state for contexts that have an identity. */
function compileState(state: Field, scope: Scope, rule?: string): Evaluator {
  const value = state.get('feature_state_value');
  const control = buildResult(
    state,
    value,
    rule === undefined ? 'DEFAULT' : 'TARGETING_MATCH',
    rule,
  );
  let end = 0;
  const ranges = readVariants(state).map((variant) => ({
    result: buildResult(
      state,
      variant.get('multivariate_feature_option').get('value'),
      'SPLIT',
      rule,
    ),
    end: (end += variant.get('percentage_allocation').number()),
  }));
  if (ranges.length === 0) return () => control;

  const id =
    scalarText(state.get('django_id')) ||
    scalarText(state.get('featurestate_uuid'));
  const { hasher } = scope.compilation;
  return (context) => {
    const percentage = hashToPercentage(
      hasher,
      id,
      identityKey(scope, context),
    );
    for (const range of ranges) if (percentage < range.end) return range.result;
    return control;
  };
}
