import { isObject } from '@flagrelay/core';

const boundary = /\}[ \t]*,[ \t]*\{/;

/**
 * Cuts events out of the body that they were parsed from, because serialising
 * them again costs as much as parsing did. Gives the text of each event that it
 * can be sure of, by index, without its braces.
 *
 * Between two objects in a list there is always `},{`. If the body has just as
 * many of these as the list has gaps, each of them is a gap. Where the first
 * event starts and the last one ends stays unknown.
 */
export function writtenTexts(
  body: string,
  events: readonly unknown[],
): (string | undefined)[] {
  const line = body.trimEnd();
  if (line.includes('\n') || line.includes('\r') || !events.every(isObject))
    return [];
  const texts: (string | undefined)[] = line.split(boundary, events.length + 1);
  if (texts.length !== events.length) return [];
  texts[0] = texts[texts.length - 1] = undefined;
  return texts;
}
