import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Shape } from './shape.ts';

const booleans = new Map([
  ...['true', 't', '1', 'yes', 'y', 'on'].map((word) => [word, true] as const),
  ...['false', 'f', '0', 'no', 'n', 'off'].map(
    (word) => [word, false] as const,
  ),
]);

const units: readonly (readonly [RegExp, number])[] = [
  [/^(ms|milliseconds?)$/, 1],
  [/^(s|secs?|seconds?)$/, 1000],
  [/^(m|mins?|minutes?)$/, 60_000],
  [/^(h|hours?)$/, 3_600_000],
  [/^(d|days?)$/, 86_400_000],
];

export function parseBoolean(text: string): boolean | undefined {
  return booleans.get(text.trim().toLowerCase());
}

/** Reads text as the type that `shape` wants, or leaves it for the schema to refuse. */
export function convertText(
  text: string,
  { type, format, unit }: Shape,
  folder: string,
): unknown {
  if (text === '') return text;
  if (type === 'boolean') return parseBoolean(text) ?? text;
  if (type === 'number' || type === 'integer') {
    if (/^\s*[-+]?\d+(_\d+)*(\.\d+)?\s*$/.test(text)) {
      return Number(text.replaceAll('_', ''));
    }
    return (unit === 'seconds' ? parseDuration(text) : undefined) ?? text;
  }
  if (format === 'proxy-url' && !text.includes('://')) return `http://${text}`;
  if (format === 'path-or-url' && /^\.\.?(\/|$)/.test(text)) {
    return resolve(folder, text);
  }
  if (format !== 'path' && format !== 'existing-path') return text;
  const beside = resolve(folder, text);
  const elsewhere =
    format === 'existing-path' && !existsSync(beside) && existsSync(text);
  return elsewhere ? resolve(text) : beside;
}

/** The seconds in `500ms`, `30s` or `1h30m`. */
function parseDuration(text: string): number | undefined {
  const parts = [...text.matchAll(/\s*(\d+(?:\.\d+)?) ?([a-z]+)\s*/gy)];
  if (parts.map(([part]) => part).join('') !== text) return undefined;
  let milliseconds = 0;
  for (const [, amount, name = ''] of parts) {
    const unit = units.find(([pattern]) => pattern.test(name));
    if (!unit) return undefined;
    milliseconds += Number(amount) * unit[1];
  }
  return milliseconds / 1000;
}
