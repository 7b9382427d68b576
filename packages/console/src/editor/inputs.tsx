import { findRoundedNumber, type JsonValue } from '@flagrelay/core';
import type { JSX } from 'preact';
import { Input, type Control } from '../components/controls.tsx';
import { asList, parseJson, asText, type Maybe } from '../values.ts';

interface Props<Value> extends Pick<Control<Value>, 'label' | 'onChange'> {
  readonly value: Maybe;
  readonly placeholder?: string;
  readonly required?: boolean;
}

/** Values between commas. One that has a comma goes in double quotes. */
export function ListInput({
  value,
  onChange,
  ...rest
}: Props<JsonValue[]>): JSX.Element {
  const held = asList(value);
  const write = (item: JsonValue): string =>
    /^$|^[\s"]|,|\s$/.test(asText(item))
      ? JSON.stringify(asText(item))
      : asText(item);
  const read = (text: string): JsonValue[] => {
    // What was a number or a boolean stays one.
    const known = new Map(held.map((item) => [write(item), item]));
    return (text.match(/"(?:\\.|[^"\\])*"|[^,\s][^,]*/g) ?? [])
      .map((token) => token.trim())
      .map(
        (token) =>
          known.get(token) ??
          (token.startsWith('"') ? parseJson(token) : token),
      );
  };
  return (
    <Input
      {...rest}
      value={held.map(write).join(', ')}
      onChange={(text) => {
        onChange(read(text));
      }}
    />
  );
}

/** The browser would round a long number before the relay could refuse it. */
function checkDigits(json: string): void {
  const digits = findRoundedNumber(json);
  if (digits === undefined) return;
  throw new Error(
    `${digits} is too long to keep every digit. Enter it as text.`,
  );
}

export function NumberInput({
  value,
  onChange,
  ...rest
}: Props<number>): JSX.Element {
  const change = (text: string): void => {
    if (text === '') throw new Error('Enter a number.');
    checkDigits(text);
    onChange(Number(text));
  };
  return (
    <Input {...rest} type="number" value={asText(value)} onChange={change} />
  );
}

export function isoTime(milliseconds: number): string {
  return new Date(milliseconds).toISOString().replace(/\.000Z$/, 'Z');
}

/** A time in UTC, whatever zone the browser is in. */
export function TimeInput({
  value,
  onChange,
  label,
  required = true,
}: Props<string>): JSX.Element {
  const text = asText(value);
  const hasZone = /(Z|[+-]\d\d:?\d\d)$/i.test(text) || !/[T ]/.test(text);
  const time = /^[\d.]+$/.test(text)
    ? Number(text) * 1000
    : Date.parse(hasZone ? text : `${text}Z`);
  const change = (local: string): void => {
    if (local === '' && required) throw new Error('Enter a date and a time.');
    onChange(local && isoTime(Date.parse(`${local}Z`)));
  };
  const shown = Number.isNaN(time) ? '' : isoTime(time).replace(/(:00)?Z$/, '');
  return (
    <span class="with-unit">
      <Input
        label={`${label} (UTC)`}
        type="datetime-local"
        value={shown}
        onChange={change}
      />
      UTC
    </span>
  );
}

export function JsonInput({
  value,
  onChange,
  ...rest
}: Props<JsonValue>): JSX.Element {
  return (
    <Input
      {...rest}
      type="code"
      value={JSON.stringify(value ?? {}, undefined, 2)}
      onChange={(text) => {
        checkDigits(text);
        onChange(parseJson(text));
      }}
    />
  );
}
