import { expect, it } from 'vitest';
import { compile } from '../index.ts';
import { losesDigits, replaceLongNumbers } from './long-number.ts';

it.each([
  ['9007199254740991', false],
  ['9007199254740993', true],
  ['-9007199254740993', true],
  ['9223372036854775808', true],
  ['1000000000000000001', true],
  ['1000000000000000000000000', false],
  ['0.12345678901234567891', false],
])('tells whether %s loses digits', (text, loses) => {
  expect(losesDigits(text)).toBe(loses);
});

it('replaces only long whole numbers outside text', () => {
  const long = '9007199254740993';
  const json = `["\\",${long},",0.${long},${long}.5,1000000000000000, -${long} ]`;
  expect(replaceLongNumbers(json, () => 'X')).toBe(
    json.replace(`-${long}`, 'X'),
  );
});

it("fails where a context's long number could pass for another id", () => {
  const when = { attribute: 'id', op: 'in', value: ['9007199254740993'] };
  const flags = compile({
    flagrelay: 1,
    flags: {
      listed: { rules: [{ when, serve: 'on' }], default: 'off' },
      split: { default: { split: { on: 50, off: 50 }, by: 'id' } },
    },
  });
  for (const key of flags.keys) {
    expect(flags.evaluate(key, { id: 2 ** 53 })).toMatchObject({
      errorCode: 'INVALID_CONTEXT',
      errorMessage: expect.stringContaining('Send it as text'),
    });
  }
  expect(flags.evaluate('listed', { id: 2 ** 60 }).value).toBe(false);
});
