const iso8601 =
  /^(\d{4})-(\d\d)-(\d\d)(?:[Tt ](\d\d):(\d\d)(?::(\d\d)(?:[.,](\d+))?)? ?(?:[Zz]|([+-])(\d\d)(?::?(\d\d))?)?)?$/;

/**
 * Milliseconds since 1970 for an ISO 8601 date or time, in UTC if it has no
 * offset. `Date.parse` would use the local zone, and accept 30 February.
 */
export function parseIsoTime(text: string): number | undefined {
  const match = iso8601.exec(text);
  if (!match) return undefined;
  const part = (index: number): number => Number(match[index] ?? 0);
  const date = new Date(0);
  date.setUTCFullYear(part(1), part(2) - 1, part(3));
  const valid =
    date.getUTCMonth() === part(2) - 1 &&
    Math.max(part(4), part(9)) < 24 &&
    Math.max(part(5), part(6), part(10)) < 60;
  if (!valid) return undefined;
  const offset = (part(9) * 60 + part(10)) * (match[8] === '-' ? -1 : 1);
  const milliseconds = Number((match[7] ?? '').slice(0, 3).padEnd(3, '0'));
  return date.setUTCHours(part(4), part(5) - offset, part(6), milliseconds);
}
