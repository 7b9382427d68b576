import { randomUUID } from 'node:crypto';
import { isObject } from '@flagrelay/core';
import type { Parsed } from '../../http/routes/collector.ts';
import { layoutOf, type Layout } from './layout.ts';

const layoutsKept = 64;
const deepestObject = 8;

/** An object on one line, as far as its braces show. It may not be valid. */
function objectPattern(depth: number): string {
  const between = String.raw`[^"{}\r\n]*`;
  const string = String.raw`"[^"\\]*(?:\\.[^"\\]*)*"`;
  const inner = depth > 1 ? `|${objectPattern(depth - 1)}` : '';
  return `\\{${between}(?:(?:${string}${inner})${between})*\\}`;
}

/**
 * Reads a batch event by event, and keeps the text of each, because serialising
 * an event again would cost as much as parsing it.
 */
export class BatchReader {
  readonly #object = new RegExp(objectPattern(deepestObject), 'y');
  readonly #layouts = new Map<string, Layout>();
  readonly #outlines: boolean;

  /** With `outlines`, a plain evaluation gets only the fields that matter. */
  constructor(outlines: boolean) {
    this.#outlines = outlines;
  }

  /** `undefined` for anything unusual, which must then be parsed whole. */
  read(text: string): Parsed | undefined {
    const opening = /"events": ?\[/.exec(text);
    if (!opening) return undefined;
    const start = opening.index + opening[0].length;
    try {
      const list = this.#readList(text, start);
      if (!list) return undefined;
      // This checks the rest, and proves that the list is the body's own.
      const standIn = randomUUID();
      const rest: unknown = JSON.parse(
        `${text.slice(0, start)}"${standIn}"${text.slice(list.end)}`,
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

  #readList(
    text: string,
    start: number,
  ): { events: unknown[]; texts: string[]; end: number } | undefined {
    const events: unknown[] = [];
    const texts: string[] = [];
    let layout: Layout | undefined;
    let at = start;
    for (;;) {
      const plain = layout && matchAt(layout.pattern, text, at);
      const match = plain ?? matchAt(this.#object, text, at);
      if (!match) return undefined;
      if (layout && plain) {
        events.push(layout.outline(plain));
        texts.push(plain[1] ?? '');
      } else {
        const event: unknown = JSON.parse(match[0]);
        events.push(event);
        texts.push(match[0].slice(1, -1));
        layout = this.#layoutFor(event) ?? layout;
      }
      at += match[0].length;
      if (text[at] === ']') return { events, texts, end: at };
      if (text[at] !== ',') return undefined;
      at += text[at + 1] === ' ' ? 2 : 1;
    }
  }

  #layoutFor(event: unknown): Layout | undefined {
    if (!this.#outlines || !isObject(event) || event.kind !== 'feature')
      return undefined;
    const fields = Object.keys(event);
    const name = fields.join();
    const known = this.#layouts.get(name);
    if (known || this.#layouts.size === layoutsKept) return known;
    const layout = layoutOf(fields);
    if (layout) this.#layouts.set(name, layout);
    return layout;
  }
}

function matchAt(
  pattern: RegExp,
  text: string,
  at: number,
): RegExpExecArray | undefined {
  pattern.lastIndex = at;
  return pattern.exec(text) ?? undefined;
}
