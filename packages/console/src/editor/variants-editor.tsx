import type { JsonObject, JsonValue } from '@flagrelay/core';
import type { JSX } from 'preact';
import { pickColour } from '../components/chart.tsx';
import {
  AddButton,
  IconButton,
  Input,
  Select,
  type Control,
} from '../components/controls.tsx';
import { changed, asText } from '../values.ts';
import { JsonInput, NumberInput } from './inputs.tsx';
import { listVariantNames, renameVariant, getVariants } from './variants.ts';

const blanks = new Map<string, JsonValue>([
  ['boolean', false],
  ['number', 0],
  ['object', {}],
]);

export function VariantsEditor({
  value: flag,
  onChange,
}: Omit<Control<JsonObject>, 'label'>): JSX.Element {
  const variants = getVariants(flag);
  const names = listVariantNames(flag);
  const set = (name: string, value: JsonValue | undefined): void => {
    onChange(changed(flag, { variants: changed(variants, { [name]: value }) }));
  };
  const rename = (from: string, to: string): void => {
    if (to === '' || (to !== from && names.includes(to))) {
      throw new Error('Each variant needs a name of its own.');
    }
    onChange(renameVariant(flag, from, to));
  };
  const add = (): void => {
    let number = names.length + 1;
    while (names.includes(`variant-${number}`)) number++;
    set(
      `variant-${number}`,
      blanks.get(typeof Object.values(variants)[0]) ?? '',
    );
  };
  return (
    <div class="stack">
      {Object.entries(variants).map(([name, value], index) => (
        <div class="row">
          <i class={`swatch ${pickColour(name, names)}`} />
          <Input
            label={`Name of variant ${index + 1}`}
            value={name}
            onChange={(to) => {
              rename(name, to);
            }}
          />
          <ValueInput
            label={`Value of variant ${index + 1}`}
            value={value}
            onChange={(next) => {
              set(name, next);
            }}
          />
          {names.length > 1 && (
            <IconButton
              icon="remove"
              label={`Remove variant ${name}`}
              onClick={() => {
                set(name, undefined);
              }}
            />
          )}
        </div>
      ))}
      <AddButton onClick={add}>Add variant</AddButton>
    </div>
  );
}

function ValueInput({
  label,
  value,
  onChange,
}: Control<JsonValue>): JSX.Element {
  switch (typeof value) {
    case 'boolean':
      return (
        <Select
          label={label}
          value={asText(value)}
          choices={['true', 'false']}
          onChange={(text) => {
            onChange(text === 'true');
          }}
        />
      );
    case 'number':
      return <NumberInput label={label} value={value} onChange={onChange} />;
    case 'string':
      return (
        <Input
          label={label}
          value={value}
          onChange={onChange}
          type={value.includes('\n') ? 'code' : 'text'}
        />
      );
    default: {
      const change = (next: JsonValue): void => {
        if (typeof next !== 'object' || next === null)
          throw new Error('Enter a JSON object or list.');
        onChange(next);
      };
      return <JsonInput label={label} value={value} onChange={change} />;
    }
  }
}
