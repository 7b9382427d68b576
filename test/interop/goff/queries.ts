import fc from 'fast-check';

const { constantFrom: pick, oneof, tuple } = fc;

// Few names and values, so that queries and contexts meet often.
const names = ['a', 'b', 'org', 'key', 'anonymous', 'my-attr'];
const words = [
  ...['', 'abc', 'ABC', 'ab', 'bc', 'a b', 'user-1', '2', '1.5', 'true'],
  ...['İ', 'i', 'ΑΣ', 'ασ', 'ας', '😀', '\uff5e', 'a\\"b', 'a\\\\b'],
];
const versions = [
  ...['1.2.3', '1.10.0', '2.0.0', '1.2.3-beta.2', '1.2.3-beta.10'],
  ...['1.2.3-rc-1', '1.2.3+build.5', '1.2.3-1'],
];

const scalar = oneof(
  pick(...words, 'a"b'),
  pick(...versions, 'v1.2.3', '1.2', '01.2.3', '1.2.3-01'),
  pick(0, 1, 2, -1, 30, 1.5, 2.5, -0.5),
  pick(true, false, null),
);

function objectOf(value: fc.Arbitrary<unknown>) {
  const entries = names.map((name) => [name, value]);
  return fc.record(Object.fromEntries(entries), { requiredKeys: [] });
}

const attributes = objectOf(
  oneof(
    { weight: 6, arbitrary: scalar },
    fc.array(scalar, { maxLength: 3 }),
    objectOf(oneof({ weight: 4, arbitrary: scalar }, objectOf(scalar))),
  ),
);

const id = oneof(fc.uuid(), fc.string({ unit: 'grapheme', maxLength: 4 }));

export const context = tuple(
  attributes,
  fc.option(oneof({ weight: 5, arbitrary: id }, pick('user-1')), { freq: 12 }),
  fc.option(id, { freq: 12 }),
  fc.option(tuple(objectOf(scalar), fc.option(objectOf(scalar)))),
).map(([rest, targetingKey, team, user]) => ({
  ...rest,
  ...(user && { user: { ...user[0], org: user[1] } }),
  ...(targetingKey !== null && { targetingKey }),
  ...(team !== null && { team, company: { id: team } }),
}));

const path = oneof(
  { weight: 24, arbitrary: pick(...names, 'targetingKey', 'absent') },
  {
    weight: 6,
    arbitrary: pick('user.a', 'user.key', 'user.org.a', 'user.no.a', 'no.a.b'),
  },
  pick('a.b', 'org.a.b'),
);

const text = pick(...words, '1.2.3').map((word) => `"${word}"`);
const integer = pick('0', '1', '2', '30');
const decimal = pick('1.0', '1.5', '2.5', '-0.5', '3.0e1');
const listOf = (item: fc.Arbitrary<string>) =>
  tuple(fc.array(item, { minLength: 1, maxLength: 4 }), pick(',', ', ')).map(
    ([items, comma]) => `[${items.join(comma)}]`,
  );
const list = oneof(listOf(text), listOf(integer), listOf(decimal));
const ordered = oneof(text, integer, decimal, pick('-1', ...versions));
const equality = pick('eq', 'ne', 'EQ', 'NE', '==', '!=');
const order = pick('gt', 'lt', 'ge', 'le', 'GT', 'LE', '>', '<', '>=', '<=');
const search = pick('co', 'sw', 'ew', 'CO', 'SW', 'EW');
const nothingOrBoolean = pick('null', 'true', 'false');

const comparison = oneof(
  { weight: 8, arbitrary: tuple(path, oneof(equality, order), ordered) },
  { weight: 3, arbitrary: tuple(path, equality, nothingOrBoolean) },
  { weight: 3, arbitrary: tuple(path, search, text) },
  { weight: 3, arbitrary: tuple(path, pick('in', 'IN'), list) },
  { weight: 2, arbitrary: tuple(path, pick('pr')) },
  // Operators with values that they are not for.
  tuple(
    path,
    oneof(equality, order, search, pick('in')),
    oneof(ordered, list, nothingOrBoolean),
  ),
).map((parts) => parts.join(' '));

export const { expression } = fc.letrec<{ expression: string }>((tie) => ({
  expression: oneof(
    { maxDepth: 3 },
    comparison,
    tuple(
      tie('expression'),
      pick(' and ', ' or ', ' or \n  '),
      tie('expression'),
    ).map((parts) => parts.join('')),
    tuple(
      pick('(', '( ', 'not (', 'NOT('),
      tie('expression'),
      pick(')', ' )'),
    ).map((parts) => parts.join('')),
  ),
}));

/** Slips that people make, and that the vendor's parser lets pass. */
const slips: [RegExp, string][] = [
  [/ and /, ' AND '],
  [/ or /, ' OR '],
  [/ (and|or) /, '  $1 '],
  [/ (and|or) /, ' $1  '],
  [/ (and|or) /, '\n$1 '],
  [/ (and|or) /, ' $1\n'],
  [/ (eq|ne|in) /, ' $1  '],
  [/ (==|>=|<) /, ' $1'],
  [/^not \((.*)\)$/, 'not $1'],
  [/\)$/, ''],
  [/$/, ')'],
  [/$/, ' '],
];

export const slipped = tuple(expression, pick(...slips)).map(
  ([query, [pattern, slip]]) => query.replace(pattern, slip),
);

const variable = oneof({ weight: 8, arbitrary: path }, tuple(path, scalar)).map(
  (name) => ({ var: name }),
);
const operation = (
  operator: fc.Arbitrary<string>,
  operands: fc.Arbitrary<unknown>,
) => tuple(operator, operands).map(([name, items]) => ({ [name]: items }));
const number = pick<unknown>(0, 1, 2, -1, 1.5, '2');
const word = pick(...words);
const item = pick({ var: '' }, { var: 'a' }, { var: 'key' });
const relation = pick('==', '!=', '===', '!==', '<', '<=', '>', '>=');

// Go panics on most operands of the wrong type, and then this build has no
// answer. So those are rare here.
const test = oneof(
  {
    weight: 10,
    arbitrary: operation(relation, tuple(variable, oneof(scalar, variable))),
  },
  operation(pick('<', '<='), tuple(number, variable, number)),
  operation(pick('!', '!!'), oneof(variable, tuple(variable))),
  operation(pick('in'), tuple(variable, fc.array(word))),
  operation(pick('in'), tuple(word, variable)),
  operation(pick('missing'), fc.array(path, { maxLength: 3 })),
  operation(pick('missing_some'), tuple(pick(1, 2), fc.array(path))),
  operation(pick('cat'), tuple(word, pick({ var: 'key' }, { var: 'team' }))),
  operation(pick('+', '-', '*', '/', '%', 'min', 'max'), tuple(number, number)),
  operation(
    pick('contains_any', 'contains_all', 'contains_none'),
    tuple(variable, fc.array(scalar, { maxLength: 2 })),
  ),
  operation(
    pick('some', 'all', 'none', 'filter'),
    tuple(
      fc.array(scalar, { maxLength: 3 }),
      operation(relation, tuple(item, scalar)),
    ),
  ),
  variable,
);

export const logic = fc
  .letrec<{ rule: object }>((tie) => ({
    rule: oneof(
      { maxDepth: 2 },
      test,
      operation(
        pick('and', 'or', 'if'),
        fc.array(tie('rule'), { maxLength: 3 }),
      ),
    ),
  }))
  .rule.map((rule) => JSON.stringify(rule, null, 1));
