import {
  didYouMean,
  type Context,
  type FormatName,
  type Result,
} from '@flagrelay/core';
import { toOfrep } from '../api/ofrep/result.ts';
import { InputError } from '../documents/input-error.ts';
import { quoteLongNumbers } from '../documents/long-numbers.ts';
import { loadPath } from './load-path.ts';
import { print, printError, printJson, table } from './output.ts';

export interface EvalFlags {
  /** A JSON object. */
  readonly context?: string;
  readonly at?: number;
  readonly format?: FormatName;
  readonly json?: boolean;
}

const parseContext: (json: string) => Context = JSON.parse;

/** `flagrelay eval`. It fails if the one flag that was asked for has an error. */
export async function evaluate(
  path: string,
  only: string | undefined,
  { context: given = '{}', at = Date.now(), format, json }: EvalFlags,
): Promise<number> {
  const { flags, problems } = await loadPath(path, format);
  printError({ problems });
  const context = parseContext(quoteLongNumbers(given, flags.format));
  const results = (only === undefined ? flags.keys : [only]).map(
    (key) => [key, flags.evaluate(key, context, at)] as const,
  );
  const failure = only === undefined ? undefined : results[0]?.[1].errorCode;

  if (json) {
    const entries = results.map(([key, result]) => toOfrep(key, result));
    printJson(only === undefined ? { flags: entries } : entries[0]);
  } else if (only !== undefined && failure === 'FLAG_NOT_FOUND') {
    throw new InputError({
      file: path,
      message: `there is no flag "${only}".${didYouMean(only, flags.keys)}`,
    });
  } else {
    const heading = ['FLAG', 'VALUE', 'VARIANT', 'REASON', 'RULE'];
    const rows = results.map(([key, result]) => [key, ...toCells(result)]);
    print(table([heading, ...rows]));
  }
  return failure ? 1 : 0;
}

function toCells(result: Result): string[] {
  const { value, variant, reason, rule, errorCode, errorMessage } = result;
  return [
    value === undefined ? "(caller's default)" : JSON.stringify(value),
    variant ?? '-',
    errorCode ?? reason,
    errorMessage ?? rule ?? '-',
  ];
}
