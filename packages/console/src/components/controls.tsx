import type { ComponentChildren, JSX, TargetedEvent } from 'preact';
import { useState } from 'preact/hooks';
import { asError } from '../use-load.ts';

export interface Control<Value> {
  readonly label: string;
  readonly value: Value;
  readonly onChange: (value: Value) => void;
}

export function Labelled({
  label,
  children,
}: {
  readonly label: string;
  readonly children: ComponentChildren;
}): JSX.Element {
  return (
    <label class="labelled">
      <span>{label}</span>
      {children}
    </label>
  );
}

export function Switch({
  label,
  value,
  onChange,
}: Control<boolean>): JSX.Element {
  return (
    <label class="switch">
      <input
        type="checkbox"
        role="switch"
        checked={value}
        onChange={(event) => {
          onChange(event.currentTarget.checked);
        }}
      />
      {label}
    </label>
  );
}

type Choice = string | readonly [value: string, title: string];

/** A value that is none of the choices is listed too, so that it is not lost. */
export function Select({
  label,
  value,
  onChange,
  choices,
}: Control<string> & { readonly choices: readonly Choice[] }): JSX.Element {
  const pairs = choices.map((choice) =>
    typeof choice === 'string' ? [choice, choice] : choice,
  );
  if (!pairs.some(([each]) => each === value))
    pairs.unshift([value, value || 'Choose…']);
  return (
    <select
      aria-label={label}
      value={value}
      onChange={(event) => {
        onChange(event.currentTarget.value);
      }}
    >
      {pairs.map(([each, title]) => (
        <option key={each} value={each}>
          {title}
        </option>
      ))}
    </select>
  );
}

export interface InputProps {
  readonly label: string;
  readonly value: string;
  /** Throws to say that the text is not valid yet, which also stops the form. */
  readonly onChange: (text: string) => void;
  readonly type?: 'text' | 'search' | 'number' | 'datetime-local' | 'code';
  readonly placeholder?: string;
  readonly required?: boolean;
}

/** Shows what is being typed, even while `value` would be spelled another way. */
export function Input({
  label,
  value,
  onChange,
  type = 'text',
  ...rest
}: InputProps): JSX.Element {
  const [typed, setTyped] = useState<string>();
  const shared = {
    ...rest,
    'aria-label': label,
    value: typed ?? value,
    spellcheck: false,
    onInput({
      currentTarget: field,
    }: TargetedEvent<HTMLInputElement | HTMLTextAreaElement>) {
      setTyped(field.value);
      try {
        field.setCustomValidity('');
        onChange(field.value);
      } catch (error) {
        field.setCustomValidity(asError(error).message);
      }
    },
    onBlur({
      currentTarget: field,
    }: TargetedEvent<HTMLInputElement | HTMLTextAreaElement>) {
      if (field.validity.valid) setTyped(undefined);
    },
  };
  if (type === 'code') {
    return (
      <textarea
        {...shared}
        rows={Math.min(12, shared.value.split('\n').length)}
      />
    );
  }
  if (type === 'search') return <input {...shared} type="search" />;
  return type === 'text' ? (
    <input {...shared} type="text" />
  ) : (
    <input {...shared} type={type} step="any" />
  );
}

const icons = {
  remove: 'M4 4l8 8M12 4l-8 8',
  up: 'M3.5 10L8 5.5l4.5 4.5',
  down: 'M3.5 6L8 10.5 12.5 6',
};

interface IconButtonProps {
  readonly icon: keyof typeof icons;
  readonly label: string;
  readonly onClick: () => void;
}

export function IconButton({
  icon,
  label,
  onClick,
}: IconButtonProps): JSX.Element {
  return (
    <button
      type="button"
      class="icon"
      aria-label={label}
      title={label}
      onClick={onClick}
    >
      <svg viewBox="0 0 16 16" aria-hidden="true">
        <path d={icons[icon]} />
      </svg>
    </button>
  );
}

export function AddButton({
  children,
  onClick,
}: {
  readonly children: string;
  readonly onClick: () => void;
}): JSX.Element {
  return (
    <button type="button" class="add" onClick={onClick}>
      <span aria-hidden="true">+ </span>
      {children}
    </button>
  );
}
