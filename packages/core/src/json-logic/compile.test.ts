import { describe, expect, it } from 'vitest';
import { Field } from '../compiler/field.ts';
import { compileLogic, LogicError, type Dialect } from './compile.ts';
import { eager } from './scope.ts';

const context = {
  name: 'Ada',
  age: 30,
  tags: ['a', 'b'],
  orders: [{ total: 5 }, { total: 50, name: 'big' }],
  since: new Date(0),
};
const compile = (rule, dialect?: Dialect) =>
  compileLogic(new Field(rule), dialect);
const run = (rule, dialect?: Dialect) =>
  compile(rule, dialect).evaluate(context, 0);
const v = (name) => ({ var: name });

describe('JSONLogic', () => {
  it.each([
    [v('orders.1.total'), 50],
    [v(['absent', 7]), 7],
    [v('toString'), null],
    [v('name.length'), null],
    [v('since'), '1970-01-01T00:00:00.000Z'],
    [v({ if: [v('age'), 'name', 'age'] }), 'Ada'],
    [{ missing: ['name', 'plan'] }, ['plan']],
    [{ missing_some: [1, ['name', 'plan']] }, []],
    [{ if: [false, 1, v('tags'), 2, 3] }, 2],
    [{ and: [1, [], 2] }, []],
    [{ or: [0, '', v('name')] }, 'Ada'],
    [{ '==': [v('age'), '30'] }, true],
    [{ '===': [v('age'), '30'] }, false],
    [{ '<': [18, v('age'), 65] }, true],
    [{ in: [v('name'), ['Ada', 'Bob']] }, true],
    [{ '%': [{ '+': [v('age'), '3'] }, 10] }, 3],
    [{ substr: [v('name'), -2] }, 'da'],
    [{ merge: [v('tags'), 'c'] }, ['a', 'b', 'c']],
    [{ map: [v('orders'), v('total')] }, [5, 50]],
    [{ all: [v('orders'), { '>': [v('total'), 1] }] }, true],
    [{ reduce: [[1, 2], { '+': [v('current'), v('accumulator')] }, 4] }, 7],
  ])('evaluates %j to %j', (rule, expected) => {
    expect(run(rule)).toEqual(expected);
  });

  it.each([
    [{ '!!': [{}] }, false],
    [{ '==': [v('tags'), 'a,b'] }, false],
    [{ '<=': [v('absent'), 0] }, false],
    [{ '<': ['\uffff', '😀'] }, true],
    [{ '+': ['x', 1] }, 1],
    [{ cat: [' ', v('name'), v('absent'), 1e21] }, `Ada1${'0'.repeat(21)}`],
    [{ in: [v('age'), ['30']] }, true],
    [{ in: [v('age'), [[18, 65]]] }, true],
    [{ contains_any: [v('tags'), ['b', 'z']] }, true],
    [{ some: [v('orders'), { '==': [v('name'), 'big'] }] }, false],
    [{ some: [v('orders'), { '==': [v('.name'), 'big'] }] }, true],
  ])('follows Go in evaluating %j to %j', (rule, expected) => {
    expect(run(rule)).toEqual(expected);
  });

  it.each([
    { '+': [v('absent'), 1] },
    { in: [v('absent'), 'text'] },
    { cat: [true, 'x'] },
    { some: [v('name'), v('')] },
  ])('fails on %j, as Go does', (rule) => {
    const { evaluate } = compile(rule);
    expect(() => evaluate(context, 0)).toThrow(LogicError);
  });

  it('refuses an unknown operator, and says where it is', () => {
    expect(() => compile({ and: [1, { mising: 'a' }] })).toThrow(
      expect.objectContaining({
        message: 'uses the unknown operator "mising". Did you mean "missing"?',
        path: ['and', 1, 'mising'],
      }),
    );
  });

  it('fails only where a fault is reached, if the format takes faults', () => {
    const faults: unknown[] = [];
    const dialect = { onError: (fault) => faults.push(fault) };
    expect(run({ or: [v('age'), { nope: 1 }] }, dialect)).toBe(30);
    expect(() => run({ and: [1, { nope: 1 }] }, dialect)).toThrow(LogicError);
    expect(faults).toHaveLength(2);
  });

  it("takes a format's operators and variables", () => {
    const dialect = {
      operators: { shout: eager((text) => `${text}!`) },
      variable: (name) => (name === 'app' ? () => ({ id: 'web' }) : undefined),
    };
    expect(run({ shout: v('app.id') }, dialect)).toBe('web!');
  });

  it.each([
    [v('user.plan'), true],
    [v('user'), true],
    [v(''), true],
    [v(v('name')), true],
    [{ missing: ['user.plan'] }, true],
    [{ some: [v('tags'), v('user.plan')] }, true],
    [v('user.age'), false],
    [{ map: [v('tags'), v('user.plan')] }, false],
    [{ some: [v('tags'), v('')] }, false],
  ])('knows whether %j may read user.plan', (rule, reads) => {
    expect(compile(rule).findReads('user.plan').length > 0).toBe(reads);
  });
});
