import type { FlagState } from '../layers.ts';
import { element } from './element.ts';

export interface RowActions {
  /** No value ends the override. */
  readonly override: (key: string, value?: unknown) => void;
  readonly unfreeze: (key: string) => void;
}

/** One flag: its key, why it has its value, and an editor for that value. */
export function createRow(state: FlagState, actions: RowActions): HTMLElement {
  const { key, origin, variant, reason, errorCode, errorMessage } = state;
  const why = errorCode ?? [variant, reason].filter(Boolean).join(' · ');
  const facts = element(
    'div',
    { className: 'facts' },
    element('span', { className: `origin ${origin}` }, origin),
  );
  if (origin !== 'override') {
    const className = errorCode ? 'why error' : 'why';
    facts.append(
      element('span', { className, title: errorMessage ?? why }, why),
    );
  }
  if (origin === 'override' || origin === 'frozen') {
    const [label, undo] =
      origin === 'frozen'
        ? ['Unfreeze', actions.unfreeze]
        : ['Reset', actions.override];
    const onclick = (): void => {
      undo(key);
    };
    facts.append(
      element('button', { ariaLabel: `${label} ${key}`, onclick }, label),
    );
  }
  const editor = createEditor(state, (value) => {
    actions.override(key, value);
  });
  editor.className = 'value';
  editor.ariaLabel = key;
  return element('li', {}, element('code', {}, key), editor, facts);
}

function createEditor(
  { value }: FlagState,
  set: (value: unknown) => void,
): HTMLElement {
  if (typeof value === 'boolean') {
    const onchange = (): void => {
      set(!value);
    };
    return element('input', {
      type: 'checkbox',
      role: 'switch',
      checked: value,
      onchange,
    });
  }
  const text =
    typeof value === 'string'
      ? value
      : value === undefined
        ? ''
        : JSON.stringify(value, undefined, 2);
  const lines = text.split('\n').length;
  const field =
    lines > 1 || typeof value === 'object'
      ? element('textarea', { rows: Math.min(lines, 8) })
      : element('input', { type: 'text' });
  field.value = text;
  field.spellcheck = false;
  if (value === undefined) field.placeholder = 'no value';
  field.oninput = () => {
    field.setCustomValidity('');
  };
  field.onchange = () => {
    const next = typeof value === 'string' ? field.value : parse(field.value);
    if (
      next !== undefined &&
      (value === undefined || typeof next === typeof value)
    ) {
      // Chrome fires this while it removes a row, and a redraw must not nest.
      queueMicrotask(() => {
        set(next);
      });
    } else {
      field.setCustomValidity(
        `Enter ${typeof value === 'number' ? 'a number' : 'JSON'}.`,
      );
      field.reportValidity();
    }
  };
  return field;
}

function parse(text: string): unknown {
  try {
    return JSON.parse(text) ?? undefined;
  } catch {
    return undefined;
  }
}
