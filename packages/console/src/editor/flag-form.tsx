import type { JsonObject, JsonValue } from '@flagrelay/core';
import type { JSX } from 'preact';
import {
  AddButton,
  IconButton,
  Input,
  Labelled,
  Select,
  Switch,
  type Control,
} from '../components/controls.tsx';
import { Card } from '../pages/page.tsx';
import {
  changed,
  asList,
  asMap,
  asText,
  unlessEmpty,
  type Maybe,
} from '../values.ts';
import { FlagReference, type Catalogue } from './condition-editor.tsx';
import { ListInput } from './inputs.tsx';
import { RulesEditor } from './rules-editor.tsx';
import { ServeEditor } from './serve-editor.tsx';
import { VariantsEditor } from './variants-editor.tsx';
import { listVariantNames } from './variants.ts';

export interface FormProps extends Omit<Control<JsonObject>, 'label'> {
  readonly catalogue: Catalogue;
}

/** A flag's fields, in the order in which they are evaluated. */
export function FlagForm({
  value: flag,
  catalogue,
  onChange,
}: FormProps): JSX.Element {
  const variants = listVariantNames(flag);
  const requires = asList(flag.requires).map(asMap);
  const targets = new Map(Object.entries(asMap(flag.targets)));
  const edit = (changes: Record<string, Maybe>): void => {
    onChange(changed(flag, changes));
  };
  const setter = (name: string) => (value: JsonValue) => {
    edit({ [name]: unlessEmpty(value) });
  };
  const renderSwitch = (name: string, label: string): JSX.Element => (
    <Switch
      label={label}
      value={flag[name] !== false}
      onChange={(on) => {
        edit({ [name]: on ? undefined : false });
      }}
    />
  );

  return (
    <>
      <Card>
        <div class="row wrap spread">
          {renderSwitch('enabled', 'Enabled')}
          <span class="row muted">
            When disabled, serve
            <Select
              label="When disabled, serve"
              value={asText(flag.when_disabled)}
              choices={[['', "The caller's default"], ...variants]}
              onChange={setter('when_disabled')}
            />
          </span>
        </div>
      </Card>

      <Card title="Variants" hint="The values that this flag can have.">
        <VariantsEditor value={flag} onChange={onChange} />
      </Card>

      <Card title="Rules" hint="The first one that matches decides.">
        <RulesEditor
          value={asList(flag.rules).map(asMap)}
          variants={variants}
          catalogue={catalogue}
          onChange={setter('rules')}
        />
        <div class="clause otherwise">
          <span>Default</span>
          <ServeEditor
            label="Default"
            value={flag.default}
            variants={variants}
            onChange={setter('default')}
          />
        </div>
      </Card>

      <Card
        title="Individuals"
        hint="These targeting keys get their variant before any rule."
      >
        {[...new Set([...variants, ...targets.keys()])].map((name) => (
          <Labelled label={name}>
            <ListInput
              label={`Targeting keys for ${name}`}
              placeholder="Targeting keys, with commas between"
              value={targets.get(name)}
              onChange={(keys) => {
                setter('targets')(
                  changed(asMap(flag.targets), { [name]: unlessEmpty(keys) }),
                );
              }}
            />
          </Labelled>
        ))}
      </Card>

      <Card
        title="Prerequisites"
        hint="Unless all of these hold, this flag counts as disabled."
      >
        {requires.map((required, index) => (
          <div class="row">
            <FlagReference
              value={required}
              catalogue={catalogue}
              onChange={(next) => {
                setter('requires')(requires.with(index, next));
              }}
            />
            <IconButton
              icon="remove"
              label="Remove prerequisite"
              onClick={() => {
                setter('requires')(requires.toSpliced(index, 1));
              }}
            />
          </div>
        ))}
        <AddButton
          onClick={() => {
            setter('requires')([...requires, { flag: '', variant: '' }]);
          }}
        >
          Add prerequisite
        </AddButton>
      </Card>

      <Card title="About">
        <Labelled label="Description">
          <Input
            label="Description"
            value={asText(flag.description)}
            onChange={setter('description')}
          />
        </Labelled>
        <Labelled label="Tags">
          <ListInput label="Tags" value={flag.tags} onChange={setter('tags')} />
        </Labelled>
        <div class="row wrap">
          {renderSwitch('client', 'Visible to client keys')}
          {renderSwitch('track', 'Record evaluations')}
        </div>
      </Card>
    </>
  );
}
