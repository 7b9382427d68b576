import type { JsonObject, JsonValue } from '@flagrelay/core';
import type { JSX } from 'preact';
import { Input, Select, type Control } from '../components/controls.tsx';
import { changed, isList, asText, type Maybe } from '../values.ts';
import { ListInput, NumberInput, TimeInput } from './inputs.tsx';

type Operand = 'list' | 'number' | 'time' | 'pattern' | 'none';

export const operators: ReadonlyMap<string, readonly [title: string, Operand]> =
  new Map([
    ['eq', ['is', 'list']],
    ['ne', ['is not', 'list']],
    ['in', ['is one of', 'list']],
    ['not_in', ['is none of', 'list']],
    ['contains', ['contains', 'list']],
    ['not_contains', ['does not contain', 'list']],
    ['starts_with', ['starts with', 'list']],
    ['not_starts_with', ['does not start with', 'list']],
    ['ends_with', ['ends with', 'list']],
    ['not_ends_with', ['does not end with', 'list']],
    ['matches', ['matches the pattern', 'pattern']],
    ['gt', ['is more than', 'number']],
    ['gte', ['is at least', 'number']],
    ['lt', ['is less than', 'number']],
    ['lte', ['is at most', 'number']],
    ['semver_eq', ['is version', 'list']],
    ['semver_ne', ['is not version', 'list']],
    ['semver_gt', ['is a version above', 'list']],
    ['semver_gte', ['is at least version', 'list']],
    ['semver_lt', ['is a version below', 'list']],
    ['semver_lte', ['is at most version', 'list']],
    ['before', ['is before', 'time']],
    ['after', ['is after', 'time']],
    ['exists', ['is set', 'none']],
    ['not_exists', ['is not set', 'none']],
    ['sha256_in', ['has a SHA-256 in', 'list']],
  ]);

const getOperandType = (op: Maybe): Operand =>
  operators.get(asText(op))?.[1] ?? 'list';
const takesCase = (op: string): boolean =>
  /^(eq|ne|(not_)?(in|contains|starts_with|ends_with))$/.test(op);

/** Edits `{ attribute, op, value }`. */
export function AttributeEditor({
  value: condition,
  onChange,
}: Omit<Control<JsonObject>, 'label'>): JSX.Element {
  const op = asText(condition.op);
  const edit = (changes: Record<string, Maybe>): void => {
    onChange(changed(condition, changes));
  };
  const changeOperator = (next: string): void => {
    edit({
      op: next,
      value:
        getOperandType(next) === getOperandType(op)
          ? condition.value
          : undefined,
      ignore_case: takesCase(next) ? condition.ignore_case : undefined,
      salt: next === 'sha256_in' ? condition.salt : undefined,
    });
  };
  return (
    <>
      <Input
        label="Attribute"
        placeholder="email"
        required
        value={asText(condition.attribute)}
        onChange={(attribute) => {
          edit({ attribute });
        }}
      />
      <Select
        label="Operator"
        value={op}
        choices={[...operators].map(
          ([name, [title]]) => [name, title] as const,
        )}
        onChange={changeOperator}
      />
      <OperandInput
        key={getOperandType(op)}
        op={op}
        value={condition.value}
        onChange={(value) => {
          edit({ value });
        }}
      />
      {takesCase(op) && (
        <button
          type="button"
          class="icon toggle"
          title="Ignore letter case"
          aria-label="Aa: ignore letter case"
          aria-pressed={condition.ignore_case === true}
          onClick={() => {
            edit({ ignore_case: condition.ignore_case ? undefined : true });
          }}
        >
          Aa
        </button>
      )}
    </>
  );
}

interface OperandProps {
  readonly op: string;
  readonly value: Maybe;
  readonly onChange: (value: JsonValue) => void;
}

function OperandInput({
  op,
  value,
  onChange,
}: OperandProps): JSX.Element | null {
  const shared = { label: 'Value', required: true, value, onChange };
  const operand = getOperandType(op);
  if (operand === 'none') return null;
  if (operand === 'list' || isList(value)) {
    const change = (list: JsonValue[]): void => {
      onChange(
        list.length === 1 && !op.endsWith('in') ? (list[0] ?? '') : list,
      );
    };
    return (
      <ListInput
        {...shared}
        placeholder="Values, with commas between"
        onChange={change}
      />
    );
  }
  if (operand === 'pattern') return <Input {...shared} value={asText(value)} />;
  return operand === 'time' ? (
    <TimeInput {...shared} />
  ) : (
    <NumberInput {...shared} />
  );
}
