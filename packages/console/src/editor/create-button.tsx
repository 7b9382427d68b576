import type { JsonObject } from '@flagrelay/core';
import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { Kind } from '../api.ts';
import { Input, Labelled, Select } from '../components/controls.tsx';
import { Confirm } from '../components/dialog.tsx';
import type { PageProps } from '../pages/page.tsx';
import { navigate } from '../route.ts';

const flagTypes = new Map<string, JsonObject>([
  ['On or off', { default: 'off' }],
  ['Text', { variants: { a: 'A', b: 'B' }, default: 'a' }],
  ['Number', { variants: { low: 1, high: 10 }, default: 'low' }],
  ['JSON', { variants: { standard: {} }, default: 'standard' }],
]);

export function CreateButton({
  api,
  environment,
  onEdit,
  kind,
}: PageProps & { readonly kind: Kind }): JSX.Element | null {
  const [isOpen, setOpen] = useState(false);
  const [key, setKey] = useState('');
  const [type, setType] = useState('On or off');
  const title = `New ${kind.slice(0, -1)}`;
  if (!environment.editable) return null;

  async function create(reason: string): Promise<void> {
    const item = {
      ...(kind === 'flags' && flagTypes.get(type)),
      key: key.trim(),
    };
    await api.save(environment.id, kind, item, undefined, reason);
    onEdit();
    navigate(environment.id, kind, item.key);
  }

  return (
    <>
      <button
        type="button"
        class="primary"
        onClick={() => {
          setOpen(true);
        }}
      >
        {title}
      </button>
      {isOpen && (
        <Confirm
          title={title}
          action="Create"
          onConfirm={create}
          onClose={() => {
            setOpen(false);
          }}
        >
          <Labelled label="Key">
            <Input
              label="Key"
              required
              value={key}
              onChange={setKey}
              placeholder="It cannot be changed later"
            />
          </Labelled>
          {kind === 'flags' && (
            <Labelled label="Type">
              <Select
                label="Type"
                value={type}
                choices={[...flagTypes.keys()]}
                onChange={setType}
              />
            </Labelled>
          )}
        </Confirm>
      )}
    </>
  );
}
