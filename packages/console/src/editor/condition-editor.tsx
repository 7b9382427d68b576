import { isObject, type JsonObject, type JsonValue } from '@flagrelay/core';
import type { JSX } from 'preact';
import type { Item } from '../api.ts';
import { AddButton, IconButton, Select } from '../components/controls.tsx';
import { isList, asList, asMap, asText, type Maybe } from '../values.ts';
import { AttributeEditor } from './attribute-editor.tsx';
import { listVariantNames } from './variants.ts';

/** What a condition can refer to. */
export interface Catalogue {
  readonly flags: readonly Item[];
  readonly segments: readonly Item[];
}

interface ConditionProps<Value> {
  readonly value: Value;
  readonly catalogue: Catalogue;
  readonly onChange: (value: Value) => void;
}

const blank: JsonObject = { attribute: '', op: 'eq' };

const kinds: readonly (readonly [
  kind: string,
  title: string,
  start: JsonObject,
])[] = [
  ['attribute', 'Attribute', blank],
  ['segment', 'In segment', { segment: '' }],
  ['flag', 'Other flag', { flag: '', variant: '' }],
  ['all', 'All of', { all: [blank] }],
  ['any', 'Any of', { any: [blank] }],
  ['not', 'Not', { not: blank }],
];

/** Edits a `when`: no condition, one, or a list that must all hold. */
export function ConditionsEditor({
  value,
  catalogue,
  onChange,
}: ConditionProps<Maybe>): JSX.Element {
  const change = (list: readonly JsonValue[]): void => {
    onChange(
      list.length > 1 || (list.length === 1 && isList(value)) ? list : list[0],
    );
  };
  return (
    <ConditionList
      value={asList(value)}
      catalogue={catalogue}
      onChange={change}
    />
  );
}

function ConditionList({
  value: list,
  catalogue,
  onChange,
}: ConditionProps<readonly JsonValue[]>): JSX.Element {
  return (
    <div class="stack conditions">
      {list.map((condition, index) => (
        <div class="row top">
          <Condition
            value={condition}
            catalogue={catalogue}
            onChange={(next) => {
              onChange(list.with(index, next));
            }}
          />
          <IconButton
            icon="remove"
            label="Remove condition"
            onClick={() => {
              onChange(list.toSpliced(index, 1));
            }}
          />
        </div>
      ))}
      <AddButton
        onClick={() => {
          onChange([...list, blank]);
        }}
      >
        Add condition
      </AddButton>
    </div>
  );
}

function Condition({
  value,
  catalogue,
  onChange,
}: ConditionProps<JsonValue>): JSX.Element {
  const condition = isObject(value) ? value : { all: asList(value) };
  const [kind = 'attribute'] = kinds.find(([name]) => name in condition) ?? [];
  const inner = condition[kind];
  const changeKind = (next: string): void => {
    // Going to a group keeps what was there, inside it.
    if (next === 'not') onChange({ not: value });
    else if (next === 'all' || next === 'any')
      onChange({ [next]: isList(inner) ? inner : [value] });
    else onChange(kinds.find(([name]) => name === next)?.[2] ?? blank);
  };
  return (
    <div class="row top condition">
      <Select
        label="Kind of condition"
        value={kind}
        choices={kinds.map(([name, title]) => [name, title] as const)}
        onChange={changeKind}
      />
      {kind === 'attribute' && (
        <AttributeEditor value={condition} onChange={onChange} />
      )}
      {kind === 'segment' && (
        <Select
          label="Segment"
          value={asText(inner)}
          choices={catalogue.segments.map(({ key }) => key)}
          onChange={(segment) => {
            onChange({ segment });
          }}
        />
      )}
      {kind === 'flag' && (
        <FlagReference
          value={condition}
          catalogue={catalogue}
          onChange={onChange}
        />
      )}
      {kind === 'not' && (
        <Condition
          value={inner ?? blank}
          catalogue={catalogue}
          onChange={(not) => {
            onChange({ not });
          }}
        />
      )}
      {(kind === 'all' || kind === 'any') && (
        <div class="inset">
          <ConditionList
            value={asList(inner)}
            catalogue={catalogue}
            onChange={(list) => {
              onChange({ [kind]: list });
            }}
          />
        </div>
      )}
    </div>
  );
}

/** Edits `{ flag, variant }`. */
export function FlagReference({
  value,
  catalogue,
  onChange,
}: ConditionProps<JsonObject>): JSX.Element {
  const listVariants = (key: Maybe): string[] =>
    listVariantNames(asMap(catalogue.flags.find((flag) => flag.key === key)));
  return (
    <>
      <Select
        label="Flag"
        value={asText(value.flag)}
        choices={catalogue.flags.map(({ key }) => key)}
        onChange={(flag) => {
          onChange({ flag, variant: listVariants(flag)[0] ?? '' });
        }}
      />
      <span class="word">is</span>
      <Select
        label="Its variant"
        value={asText(value.variant)}
        choices={listVariants(value.flag)}
        onChange={(variant) => {
          onChange({ ...value, variant });
        }}
      />
    </>
  );
}
