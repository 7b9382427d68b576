import { isObject, type JsonObject, type JsonValue } from '@flagrelay/core';
import type { JSX } from 'preact';
import { pickColour } from '../components/chart.tsx';
import {
  AddButton,
  IconButton,
  Input,
  Select,
} from '../components/controls.tsx';
import {
  changed,
  asList,
  asMap,
  asText,
  unlessEmpty,
  type Maybe,
} from '../values.ts';
import { isoTime, NumberInput, TimeInput } from './inputs.tsx';

interface ServeProps<Value = Maybe> {
  readonly label: string;
  readonly value: Value;
  readonly variants: readonly string[];
  readonly onChange: (value: JsonValue) => void;
}

const dayMs = 86_400_000;
const inDays = (days: number): string =>
  isoTime((Math.floor(Date.now() / dayMs) + days) * dayMs);

/** Each form of `serve` besides a plain variant, with what it starts as. */
const forms = [
  {
    name: 'split',
    title: 'A percentage split',
    Editor: SplitEditor,
    start: (first: string): JsonValue => ({ [first]: 100 }),
  },
  {
    name: 'ramp',
    title: 'A gradual ramp',
    Editor: RampEditor,
    start: (from: string, to: string): JsonValue => ({
      from,
      to,
      start: inDays(1),
      end: inDays(8),
    }),
  },
  {
    name: 'schedule',
    title: 'A schedule',
    Editor: ScheduleEditor,
    start: (first: string, serve: string): JsonValue => [
      { serve: first },
      { from: inDays(1), serve },
    ],
  },
];

export function ServeEditor(props: ServeProps): JSX.Element {
  const { label, value, variants, onChange } = props;
  const form = forms.find(({ name }) => isObject(value) && name in value);
  const choose = (choice: string): void => {
    const chosen = forms.find(({ name }) => name === choice);
    const first = variants.find((name) => name === value) ?? variants[0] ?? '';
    const second = variants.find((name) => name !== first) ?? first;
    onChange(
      chosen ? { [chosen.name]: chosen.start(first, second) } : choice.slice(1),
    );
  };
  // A variant may be called "split", so variants are marked.
  const choices = [
    ...variants.map((name) => [`=${name}`, name] as const),
    ...forms.map(({ name, title }) => [name, title] as const),
  ];
  return (
    <div class="stack serve">
      <Select
        label={label}
        value={form?.name ?? `=${asText(value)}`}
        choices={choices}
        onChange={choose}
      />
      {form && <form.Editor {...props} value={asMap(value)} />}
    </div>
  );
}

function SplitEditor(props: ServeProps<JsonObject>): JSX.Element {
  const { value, variants, onChange } = props;
  const weights = asMap(value.split);
  const names = [...new Set([...variants, ...Object.keys(weights)])];
  const getWeight = (name: string): number =>
    Object.hasOwn(weights, name) ? Number(weights[name]) : 0;
  const rounded = (weight: number): number => Math.round(weight * 1000) / 1000;
  const total = rounded(names.reduce((sum, name) => sum + getWeight(name), 0));
  const set = (name: string, weight: number): void => {
    // Between two variants, one weight decides the other.
    const other =
      names.length === 2 ? names.find((each) => each !== name) : undefined;
    const rest = other !== undefined &&
      weight >= 0 &&
      weight <= 100 && { [other]: rounded(100 - weight) };
    onChange(
      changed(value, { split: changed(weights, { [name]: weight, ...rest }) }),
    );
  };
  return (
    <div class="stack inset">
      <div class="shares" aria-hidden="true">
        {names.map((name) => (
          <i
            class={pickColour(name, variants)}
            style={{ width: `${getWeight(name)}%` }}
          />
        ))}
      </div>
      <div class="row wrap">
        {names.map((name) => (
          <span class="with-unit">
            <i class={`swatch ${pickColour(name, variants)}`} />
            {name}
            <NumberInput
              label={`Percent for ${name}`}
              value={getWeight(name)}
              onChange={(weight) => {
                set(name, weight);
              }}
            />
            %
          </span>
        ))}
      </div>
      {total !== 100 && (
        <p class="fault" role="status">
          These add up to {total}%. They must add up to 100%.
        </p>
      )}
      <BucketBy {...props} />
    </div>
  );
}

function RampEditor(props: ServeProps<JsonObject>): JSX.Element {
  const { value, variants, onChange } = props;
  const ramp = asMap(value.ramp);
  const field = (
    name: string,
    label: string,
  ): { label: string; value: string; onChange: (text: string) => void } => ({
    label,
    value: asText(ramp[name]),
    onChange(text) {
      onChange(changed(value, { ramp: changed(ramp, { [name]: text }) }));
    },
  });
  return (
    <div class="stack inset">
      <div class="row wrap">
        Move everyone from{' '}
        <Select {...field('from', 'Ramp from')} choices={variants} /> to
        <Select {...field('to', 'Ramp to')} choices={variants} />
      </div>
      <div class="row wrap">
        between <TimeInput {...field('start', 'Start')} /> and{' '}
        <TimeInput {...field('end', 'End')} />
      </div>
      <BucketBy {...props} />
    </div>
  );
}

function BucketBy({ value, onChange }: ServeProps<JsonObject>): JSX.Element {
  return (
    <div class="row muted">
      Keep together those with the same
      <Input
        label="Attribute to split by"
        placeholder="targetingKey"
        value={asText(value.by)}
        onChange={(by) => {
          onChange(changed(value, { by: unlessEmpty(by) }));
        }}
      />
    </div>
  );
}

function ScheduleEditor({
  value,
  variants,
  onChange,
}: ServeProps<JsonObject>): JSX.Element {
  const entries = asList(value.schedule).map(asMap);
  const set = (schedule: readonly JsonObject[]): void => {
    onChange(changed(value, { schedule }));
  };
  const latest = Math.max(
    Date.parse(inDays(0)),
    ...entries.map(({ from }) => Date.parse(asText(from)) || 0),
  );
  return (
    <div class="stack inset">
      {entries.map((entry, index) => {
        const edit = (changes: JsonObject): void => {
          set(entries.with(index, changed(entry, changes)));
        };
        return (
          <div class="row top step">
            <span class="when">
              {entry.from === undefined ? (
                'At first'
              ) : (
                <>
                  From{' '}
                  <TimeInput
                    label={`Start of step ${index + 1}`}
                    value={entry.from}
                    onChange={(from) => {
                      edit({ from });
                    }}
                  />
                </>
              )}
            </span>
            <ServeEditor
              label={`Step ${index + 1} serves`}
              value={entry.serve}
              variants={variants}
              onChange={(serve) => {
                edit({ serve });
              }}
            />
            {entry.from !== undefined && (
              <IconButton
                icon="remove"
                label={`Remove step ${index + 1}`}
                onClick={() => {
                  set(entries.toSpliced(index, 1));
                }}
              />
            )}
          </div>
        );
      })}
      <AddButton
        onClick={() => {
          set([
            ...entries,
            { from: isoTime(latest + dayMs), serve: variants[0] ?? '' },
          ]);
        }}
      >
        Add step
      </AddButton>
    </div>
  );
}
