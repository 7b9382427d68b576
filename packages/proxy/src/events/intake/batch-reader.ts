import { randomUUID } from 'node:crypto';
import { isObject } from '@flagrelay/core';
import type { Parsed } from '../../http/routes/collector.ts';
import { readPlainEvent, type Bounds } from './plain-event.ts';
import { ascii, failed, passBraces, passMark } from './scanner.ts';

/**
 * Reads a batch event by event, and keeps the text of each, because serialising
 * an event again would cost as much as parsing it. With `bounds`, events within
 * them stay unparsed, as `PlainEvent`s. Gives `undefined` for an unusual body,
 * which must then be parsed whole.
 */
export function readBatch(
  body: Buffer,
  bounds: Bounds | undefined,
): Parsed | undefined {
  const name = body.indexOf('"events"');
  if (name === -1) return undefined;
  const start = passMark(body, name + '"events"'.length, ascii.colon) + 1;
  if (body[start - 1] !== ascii.openList) return undefined;
  try {
    const list = readList(body, start, bounds);
    if (!list) return undefined;
    // This checks the rest, and proves that the list is the body's own.
    const standIn = randomUUID();
    const rest: unknown = JSON.parse(
      `${body.toString('utf8', 0, start)}"${standIn}"${body.toString('utf8', list.end)}`,
    );
    if (
      !isObject(rest) ||
      !Array.isArray(rest.events) ||
      rest.events[0] !== standIn
    )
      return undefined;
    return { body: { ...rest, events: list.events }, texts: list.texts };
  } catch {
    return undefined;
  }
}

function readList(
  body: Buffer,
  start: number,
  bounds: Bounds | undefined,
): { events: unknown[]; texts: string[]; end: number } | undefined {
  const events: unknown[] = [];
  const texts: string[] = [];
  for (let at = start; at !== failed; at = passMark(body, at, ascii.comma)) {
    const plain = bounds && readPlainEvent(body, at, bounds);
    const end = plain?.end ?? passBraces(body, at);
    if (end === failed) return undefined;
    const text = plain ? '' : body.toString('utf8', at, end);
    events.push(plain ?? JSON.parse(text));
    texts.push(plain ? '' : text.slice(1, -1));
    at = end;
    if (body[at] === ascii.closeList) return { events, texts, end };
  }
  return undefined;
}
