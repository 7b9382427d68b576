import { didYouMean, type Path } from '@flagrelay/core';
import type { z } from 'zod';
import type { Problem } from '../documents/input-error.ts';
import { getChildShape, getShapeAt, getValueAt, type Shape } from './shape.ts';
import { formatPath, suggestOption } from './suggestion.ts';

const typeNames: Record<string, string> = {
  string: 'text',
  number: 'a number',
  int: 'a whole number',
  boolean: 'true or false',
  array: 'a list',
  object: 'a map',
  record: 'a map',
};

/**
 * Describes one of the schema's issues. Each message continues a sentence that
 * starts with the option's name, and quotes no value, since any may be a secret.
 */
export function describeIssue(
  issue: z.core.$ZodIssue,
  options: unknown,
  root: Shape,
): Problem[] {
  const path = issue.path.filter((step) => typeof step !== 'symbol');
  const value = getValueAt(options, path);
  if (issue.code !== 'unrecognized_keys') {
    const inKey = issue.code === 'invalid_key';
    return [
      { path, inKey, message: describe(issue, value, root, path, options) },
    ];
  }
  return issue.keys.map((key) => ({
    path: [...path, key],
    inKey: true,
    message: `is not an option.${suggestOption(key, path, options, root)}`,
  }));
}

function describeType(expected: string, value: unknown, shape: Shape): string {
  if (value === undefined) return 'is missing';
  if (shape.unit === 'seconds') {
    return 'must be a number of seconds, or a duration such as 30s or 5m';
  }
  if (expected === 'text' && value === null) return 'has no value';
  if (shape.items?.type === 'string' && typeof value === 'string') {
    return 'must be a list, such as ["a", "b"] (as JSON, in a variable)';
  }
  if (shape.properties?.enabled && typeof value === 'boolean') {
    return `must be a map. Write { enabled: ${String(value)} }`;
  }
  const isStructured = ['a list', 'a map'].includes(expected);
  const note =
    isStructured && typeof value === 'string'
      ? ' (as JSON, in a variable)'
      : '';
  const names = Object.keys(shape.properties ?? {}).join(', ');
  return `must be ${expected}${note}${names && `. Its options are: ${names}`}`;
}

function describe(
  issue: z.core.$ZodIssue,
  value: unknown,
  root: Shape,
  path: Path,
  options: unknown,
): string {
  const oneOf = (choices: readonly unknown[]): string => {
    const names = choices.map(String);
    const hint = typeof value === 'string' ? didYouMean(value, names) : '';
    return `must be one of: ${names.join(', ')}.${hint}`;
  };
  switch (issue.code) {
    case 'invalid_type': {
      const expected = typeNames[issue.expected] ?? issue.expected;
      return describeType(expected, value, getShapeAt(root, options, path));
    }
    case 'invalid_value':
      return oneOf(issue.values);
    case 'invalid_union': {
      const parent = getShapeAt(root, options, path.slice(0, -2));
      const { oneOf: choices = [] } = getChildShape(parent, path.at(-2) ?? '');
      return oneOf(choices.map(({ properties }) => properties?.type?.const));
    }
    case 'too_small':
      return issue.origin === 'number'
        ? `must be ${issue.inclusive ? 'at least' : 'more than'} ${issue.minimum}`
        : 'must not be empty';
    case 'too_big':
      return `must be at most ${issue.maximum}`;
    case 'invalid_key':
      return issue.issues[0]?.message ?? issue.message;
    default:
      return issue.message;
  }
}

/** The whole sentence, such as `http.port must be a number.` */
export function formatSentence({ path = [], message }: Problem): string {
  return `${formatPath(path)} ${message}${/[.?]$/.test(message) ? '' : '.'}`;
}
