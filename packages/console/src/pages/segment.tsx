import type { JsonValue } from '@flagrelay/core';
import type { JSX } from 'preact';
import { Input, Labelled } from '../components/controls.tsx';
import { ConditionsEditor } from '../editor/condition-editor.tsx';
import type { FormProps } from '../editor/flag-form.tsx';
import { ListInput } from '../editor/inputs.tsx';
import { ItemEditor } from '../editor/item-editor.tsx';
import { changed, asText, unlessEmpty } from '../values.ts';
import { Card, type ItemPageProps } from './page.tsx';
import { UsedBy } from './segments.tsx';

export function SegmentPage(props: ItemPageProps): JSX.Element {
  const aside = (): JSX.Element => (
    <Card title="Used by" hint="A change here changes these too.">
      <UsedBy {...props} limit={200} />
    </Card>
  );
  return (
    <ItemEditor {...props} kind="segments" Form={SegmentForm} aside={aside} />
  );
}

function SegmentForm({
  value: segment,
  catalogue,
  onChange,
}: FormProps): JSX.Element {
  const setter =
    (name: string) =>
    (value: JsonValue = '') => {
      onChange(changed(segment, { [name]: unlessEmpty(value) }));
    };
  const keys = (name: string, label: string): JSX.Element => (
    <Labelled label={label}>
      <ListInput
        label={label}
        placeholder="Targeting keys, with commas between"
        value={segment[name]}
        onChange={setter(name)}
      />
    </Labelled>
  );
  return (
    <>
      <Card title="Conditions" hint="Whoever meets all of these belongs.">
        <ConditionsEditor
          value={segment.when}
          catalogue={catalogue}
          onChange={setter('when')}
        />
      </Card>
      <Card
        title="Individuals"
        hint="These come before the conditions, and excluding wins."
      >
        {keys('include', 'Always include')}
        {keys('exclude', 'Always exclude')}
      </Card>
      <Card title="About">
        <Labelled label="Description">
          <Input
            label="Description"
            value={asText(segment.description)}
            onChange={setter('description')}
          />
        </Labelled>
      </Card>
    </>
  );
}
