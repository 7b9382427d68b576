import { describe, expect, it } from 'vitest';
import { parseDraftAsync } from './parse-async.ts';
import { parseFile } from './parse.ts';
import { defaultDocumentLimits as limits } from './syntax.ts';

const toFile = (text) => ({ name: 'a.yml', bytes: Buffer.from(text) });
const parse = (text) => parseFile(toFile(text), limits);

describe('a fault in YAML', () => {
  it.each([
    ['when:\n  op: >=\n  value: 1', /:2:7: .*Did you mean "gte"\?/],
    ['when:\n  op: !=\n  value: 1', /:2:7: .*Did you mean "ne"\?/],
    ['when:\n  op: !in\n  value: 1', /Did you mean "not_in"\?/],
    ['when:\n  op: *=\n  value: 1', /Did you mean "contains"\?/],
    ['when: { op: >, value: 1 }', /:1:13: .*Did you mean "gt"\?/],
    ['when: { op: >=, value: 1 }', /Did you mean "gte"\?/],
    ['when: { op: !=, value: 1 }', /Did you mean "ne"\?/],
    ['if:\n  - >=: [1, 2]', /:2:5: .*Quote it, as '>='\./],
    ['flags:\n  a: 1\n  b:2\n', /:3:4: put a space after this colon/],
    ['flags:\n  a:1\n  b: 2\n', /:2:4: put a space after this colon/],
    ['flagrelay:1\nflags: {}\n', /:1:10: put a space after this colon/],
    ['keys: [${ONE}]', /:1:8: .*Quote it, as '\$\{ONE\}'\./],
    ["keys: ['${ONE}', ${TWO}]", /Quote it, as '\$\{TWO\}'\./],
    ['source: { type: http, url: ${URL} }', /Quote it, as '\$\{URL\}'\./],
    ['headers: { a: Bearer ${KEY} }', /whole value in single quotes/],
    ['keys: [${KEY:-secret}]', /^(?!.*secret).*whole value in single quotes/],
    ['a: ${ONE}\n  b: 1', /not valid YAML/],
  ])('names the cause in %j', (text, message) => {
    expect(() => parse(text)).toThrow(message);
  });

  it('names a .env file, without its values', async () => {
    const file = toFile('# Flags\nexport TOKEN=secret\n# More\nBETA=1\n');
    await expect(parseDraftAsync(file, limits)).rejects.toThrow(
      /^(?!.*secret).*\.env.*"TOKEN: value"/,
    );
  });
});
