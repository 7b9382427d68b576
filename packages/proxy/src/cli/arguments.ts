import { isObject, parseIsoTime } from '@flagrelay/core';
import { InvalidArgumentError } from 'commander';
import { getErrorMessage } from '../errors.ts';

export function parsePort(text: string): number {
  if (/^\d+$/.test(text) && Number(text) <= 65535) return Number(text);
  throw new InvalidArgumentError('It must be a number from 0 to 65535.');
}

/** Checks a context. How its long numbers are read depends on the flags, so it stays text. */
export function checkContext(text: string): string {
  const expected = `It must be a JSON object, such as '{"targetingKey":"user-1"}'`;
  let context: unknown;
  try {
    context = JSON.parse(text);
  } catch (error) {
    throw new InvalidArgumentError(`${expected}: ${getErrorMessage(error)}.`);
  }
  if (isObject(context)) return text;
  throw new InvalidArgumentError(`${expected}.`);
}

export function parseMoment(text: string): number {
  const time = parseIsoTime(text);
  if (time !== undefined) return time;
  throw new InvalidArgumentError(
    'It must be a date such as 2027-01-15 or 2027-01-15T09:00:00Z.',
  );
}
