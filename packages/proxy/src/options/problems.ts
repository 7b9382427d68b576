import { didYouMean, isObject, type Path } from '@flagrelay/core';
import type { z } from 'zod';
import type { Problem } from '../documents/input-error.ts';
import { getChildShape, narrowShape, getValueAt, type Shape } from './shape.ts';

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
  const known = Object.keys(getShapeAt(root, options, path).properties ?? {});
  return issue.keys.map((key) => ({
    path: [...path, key],
    inKey: true,
    message: `is not an option.${didYouMean(key, known) || ` The options here are: ${known.join(', ')}.`}`,
  }));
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
      if (value === undefined) return 'is missing';
      const expected = typeNames[issue.expected] ?? issue.expected;
      const structured = ['a list', 'a map'].includes(expected);
      if (
        issue.expected === 'string' &&
        !isObject(value) &&
        !Array.isArray(value)
      ) {
        return 'must be text. Quote it';
      }
      return structured && typeof value === 'string'
        ? `must be ${expected} (as JSON, in a variable)`
        : `must be ${expected}`;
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

function getShapeAt(root: Shape, options: unknown, path: Path): Shape {
  return path.reduce(
    (shape, step, index) =>
      narrowShape(
        getChildShape(shape, step),
        getValueAt(options, path.slice(0, index + 1)),
      ),
    root,
  );
}

/** The whole sentence, such as `http.port must be a number.` */
export function formatSentence({ path = [], message }: Problem): string {
  const name = path
    .map((step) => (typeof step === 'number' ? `[${step}]` : `.${step}`))
    .join('')
    .slice(1);
  return `${name} ${message}${/[.?]$/.test(message) ? '' : '.'}`;
}
