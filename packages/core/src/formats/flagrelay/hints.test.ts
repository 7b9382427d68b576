import { expect, it } from 'vitest';
import { compile } from '../../index.ts';

const compileFlag = (sale) => compile({ flagrelay: 1, flags: { sale } });
const compileTest = (op, value) =>
  compileFlag({
    rules: [{ when: { attribute: 'a', op, value }, serve: 'on' }],
    default: 'off',
  });

it.each([
  ['>=', 3, 3, 2],
  ['ge', 3, 3, 2],
  ['<=', 3, 3, 4],
  ['<', 3, 2, 3],
  ['greaterThan', 3, 4, 3],
  ['==', 'x', 'x', 'y'],
  ['equals', 'x', 'x', 'y'],
  ['!=', 'x', 'y', 'x'],
  ['neq', 'x', 'y', 'x'],
  ['not_eq', 'x', 'y', 'x'],
  ['is not', 'x', 'y', 'x'],
  ['nin', ['x'], 'y', 'x'],
  ['!in', ['x'], 'y', 'x'],
  ['does not contain', 'x', 'y', 'xy'],
  ['regex', '^x', 'xy', 'yx'],
  ['>=', '1.9.0', '1.10.0', '1.8.0'],
  ['<', '2030-01-01', '2029-01-01', '2031-01-01'],
])('suggests the operator that %j %j means', (op, value, holds, fails) => {
  const [{ message }] = compileTest(op, value).problems;
  const flags = compileTest(/Did you mean "(\w+)"/.exec(message)?.[1], value);
  expect(flags.evaluate('sale', { a: holds }).value).toBe(true);
  expect(flags.evaluate('sale', { a: fails }).value).toBe(false);
});

it('suggests "not" for a negation that has no operator', () => {
  expect(compileTest('not_matches', 'x').problems[0].message).toContain(
    'Use "matches", and put the condition under "not".',
  );
});

it.each([
  [true, 'Write "sale: true", or add "default: on".', {}],
  [
    false,
    'or add "default: on" and "when_disabled: off".',
    { when_disabled: 'off' },
  ],
])('says how to serve "enabled: %s"', (enabled, words, more) => {
  expect(compileFlag({ enabled }).problems[0].message).toContain(words);
  const flags = compileFlag({ enabled, default: 'on', ...more });
  expect(flags.evaluate('sale').value).toBe(enabled);
});
