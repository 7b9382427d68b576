import { setImmediate as yieldToEvents } from 'node:timers/promises';
import {
  formatNames,
  isObject,
  type FormatName,
  type Path,
} from '@flagrelay/core';
import { createScanner } from 'jsonc-parser';
import type { Parsed } from '../../documents/parse.ts';
import type { SourceSnapshot } from '../source.ts';

const tokensPerSlice = 20_000;

/** Takes the document and its default attributes out of a relay's answer. */
export async function unwrapAnswer({
  parsed: { value, json = '', locator },
  etag,
}: SourceSnapshot): Promise<SourceSnapshot & { format: FormatName }> {
  const {
    format: name,
    document,
    defaultContext,
  } = isObject(value) ? value : {};
  if (typeof name !== 'string' || document === undefined) {
    throw new Error('the answer is not that of a relay; check source.url');
  }
  const format = formatNames.find((known) => known === name);
  if (!format) {
    throw new Error(
      `the relay serves the format ${JSON.stringify(name)}, which this one does not know. Upgrade it`,
    );
  }
  const parsed: Parsed = {
    value: document,
    json: await cutOutDocument(json),
    locator() {
      const locate = locator();
      return (path: Path, inKey) => locate(['document', ...path], inKey);
    },
  };
  return {
    parsed,
    format,
    etag,
    defaultContext: isObject(defaultContext) ? defaultContext : undefined,
  };
}

/**
 * Cut out rather than encoded again, which would round a vendor's numbers. The
 * answer is valid JSON, so its strings and brackets tell where the document is.
 */
async function cutOutDocument(answer: string): Promise<string | undefined> {
  const scanner = createScanner(answer, true);
  let depth = 0;
  let name = '';
  let start = 0;
  for (let count = 0; scanner.getPosition() < answer.length; count++) {
    if (count % tokensPerSlice === 0) await yieldToEvents();
    scanner.scan();
    const offset = scanner.getTokenOffset();
    const mark = answer[offset];
    if (mark === '"' && depth === 1) name = scanner.getTokenValue();
    if ((mark === '{' || mark === '[') && ++depth === 2) start = offset;
    if (
      (mark === '}' || mark === ']') &&
      depth-- === 2 &&
      name === 'document'
    ) {
      return answer.slice(start, offset + 1);
    }
  }
  return undefined;
}
