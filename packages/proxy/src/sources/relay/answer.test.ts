import { expect, it } from 'vitest';
import { unwrapAnswer } from './answer.ts';

const document = '{ "flags": {"}\\"{": 1.10}, "document": [{}] }';

it.each([
  `{"format":"flagrelay","document":${document},"defaultContext":{}}`,
  `{"defaultContext":{"document":{}},"a":["document",{}],\n"document" : ${document},"format":"flagrelay"}`,
  `{"a":"document","b":{},"format":"flagrelay","document":${document}}`,
])('keeps the text of the document in answer %#', async (json) => {
  const parsed = { value: JSON.parse(json), json };
  expect((await unwrapAnswer({ parsed, etag: '"a"' })).parsed.json).toBe(
    document,
  );
});
