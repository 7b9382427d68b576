import { isDeepStrictEqual } from 'node:util';
import type { ChangeCause } from '../environments/environment.ts';
import { printable } from '../printable.ts';
import type { Changes } from './changes.ts';

// Slack refuses a message of over 50 blocks, or a block of over 3,000
// characters, and in practice much less than their product.
const flagsListed = 20;
const maxBlockLength = 500;
const maxValueLength = 80;
const linesPerFlag = 6;

const causes: Record<ChangeCause, string> = {
  refill:
    "The cache had lost these flags, and was refilled from a node's copy.",
  merge: "The cache had lost some edits, and a node's copy was merged into it.",
};

/**
 * The message for an incoming webhook. All of it is plain text, so that nothing
 * in a flag can mention a channel, make a link or change the formatting.
 */
export function slackMessage(
  environment: string,
  { added, deleted, updated }: Changes,
  cause?: ChangeCause,
): object {
  const entries = [
    ...Object.keys(added).map((key) => () => [`Added: ${key}`]),
    ...Object.keys(deleted).map((key) => () => [`Deleted: ${key}`]),
    ...Object.entries(updated).map(([key, update]) => () => [
      `Updated: ${key}`,
      ...takeFirst(
        [...differences('', update.old_value, update.new_value)],
        linesPerFlag,
      ),
    ]),
  ];
  const { length } = entries;
  const title = `${length} ${length === 1 ? 'flag' : 'flags'} changed in ${environment}`;
  const blocks = [
    cause ? [title, causes[cause]] : [title],
    ...entries.slice(0, flagsListed).map((toLines) => toLines()),
    ...(length > flagsListed ? [[`and ${length - flagsListed} more`]] : []),
  ];
  return {
    text: plain([title]),
    mrkdwn: false,
    unfurl_links: false,
    unfurl_media: false,
    blocks: blocks.map((lines) => ({
      type: 'section',
      text: { type: 'plain_text', text: plain(lines), emoji: false },
    })),
  };
}

function takeFirst(lines: readonly string[], count: number): string[] {
  const more = lines.length - count;
  return [...lines.slice(0, count), ...(more > 0 ? [`and ${more} more`] : [])];
}

/** One line for each place where two definitions differ. */
function* differences(
  path: string,
  old: unknown,
  now: unknown,
): Generator<string> {
  if (isDeepStrictEqual(old, now)) return;
  const [oldFields, newFields] = [toFields(old), toFields(now)];
  if (!oldFields || !newFields) {
    yield `${path}: ${shown(old)} → ${shown(now)}`;
    return;
  }
  for (const name of new Set([...oldFields.keys(), ...newFields.keys()])) {
    const inner = path === '' ? name : `${path}.${name}`;
    yield* differences(inner, oldFields.get(name), newFields.get(name));
  }
}

function toFields(value: unknown): Map<string, unknown> | undefined {
  return typeof value === 'object' && value !== null
    ? new Map(Object.entries(value))
    : undefined;
}

function shown(value: unknown): string {
  return value === undefined
    ? 'unset'
    : shortened(JSON.stringify(value), maxValueLength);
}

function plain(lines: readonly string[]): string {
  const escaped = lines
    .map(printable)
    .join('\n')
    .replaceAll('&', '&amp;')
    .replaceAll('<', '&lt;')
    .replaceAll('>', '&gt;');
  return shortened(escaped, maxBlockLength);
}

/** Leaves no half of an escape or of a surrogate pair at the end. */
function shortened(text: string, length: number): string {
  if (text.length <= length) return text;
  return `${text.slice(0, length).replace(/&[a-z]{0,3}$|[\ud800-\udbff]$/, '')}…`;
}
