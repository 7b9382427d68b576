// A double keeps every digit of a whole number only below 2^53. Ids are often longer.
import { createErrorResult, EvaluationError } from '../result.ts';

/** Whether `value` is a whole number that neighboring ones would round to. */
export function isLongNumber(value: unknown): boolean {
  return Number.isInteger(value) && !Number.isSafeInteger(value);
}

/** Fails the evaluation for a context's number that may stand for another id. */
export function refuseLongNumber(value: unknown): void {
  if (!isLongNumber(value)) return;
  throw new EvaluationError(
    createErrorResult(
      'INVALID_CONTEXT',
      'the context has a number too long to keep every digit. Send it as text.',
    ),
  );
}

/** Whether `text` is a whole number that would be written back with other digits. */
export function losesDigits(text: string): boolean {
  if (!/^(?:[-+]?\d+|0x[\da-f]+|0o[0-7]+)$/i.test(text)) return false;
  const number = Number(text);
  if (!isLongNumber(number)) return false;
  const [kept = ''] = number.toExponential().split('e');
  const trim = (digits: string): string => digits.replace(/\D|0+$/g, '');
  return trim(kept) !== trim(BigInt(text).toString());
}

const mayHaveLongNumber = /[:,[]\s*-?\d{16}/;
const escapeQuoteOrLongNumber =
  /\\.|"|(?<![\w.+-])-?[1-9]\d{15,}(?=\s*[,}\]])/g;

/** Replaces each long whole number in the maps and lists of JSON. */
export function replaceLongNumbers(
  json: string,
  replace: (digits: string) => string,
): string {
  if (!mayHaveLongNumber.test(json)) return json;
  let isInString = false;
  return json.replace(escapeQuoteOrLongNumber, (token) => {
    if (token === '"') isInString = !isInString;
    return !isInString && isLongNumber(Number(token)) ? replace(token) : token;
  });
}

/** The long whole numbers in valid JSON, as they are written. */
export function listLongNumbers(json: string): string[] {
  const found: string[] = [];
  replaceLongNumbers(/^\s*[{[]/.test(json) ? json : `[${json}]`, (digits) => {
    found.push(digits);
    return digits;
  });
  return found;
}

/** The first number in valid JSON that parsing would round. */
export function findRoundedNumber(json: string): string | undefined {
  return listLongNumbers(json).find(losesDigits);
}
