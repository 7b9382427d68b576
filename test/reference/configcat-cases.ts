// Values come from small pools, so that contexts often match conditions. They
// leave out the inputs that docs/formats/configcat.md lists as disputed.
import fc from 'fast-check';
import { hashed, hashedSlice } from './configcat-sdk.ts';

const salt = 'sält';
const keys = ['first', 'second', 'thïrd', 'fourth'];
const segmentNames = ['Staff', 'Bêta 😀'];

const pick = fc.constantFrom;
const some = (item, minLength = 0) =>
  fc.array(item, { minLength, maxLength: 3 });
const rarely = (rare, usual, weight = 20) =>
  fc.oneof({ arbitrary: usual, weight }, { arbitrary: rare, weight: 1 });

const words = ['ann@example.com', 'ann', 'Ann', 'é😀', '42', 'x'.repeat(70)];
const parts = pick('a', 'ann', '.com', 'é', '😀', '2', 'x'.repeat(60));
const word = rarely(pick('true', '1.5', '["ann"]', ''), pick(...words), 5);
const version = rarely(
  pick('1.2', '01.2.3', 'next'),
  pick(
    '1.2.3',
    ' 1.2.3 ',
    '1.2.3+7',
    '1.10.0',
    '1.2.3-rc.2',
    '1.2.3-rc.10',
    '1.2.3-1',
  ),
);
const number = pick(-1, 0, 1.5, 42, 1_800_000_000);

const attributes = {
  text: rarely(
    pick(42, 1.5, true, ['ann'], [1, 2], {}, new Date(42_000)),
    pick(...words),
    5,
  ),
  version: rarely(number, version),
  number: fc.oneof(
    number,
    number,
    pick(
      '42',
      ' 1,5 ',
      '4.2e1',
      '-1',
      'NaN',
      'Infinity',
      '0x2a',
      'many',
      new Date(1500),
    ),
  ),
  list: fc.oneof(
    some(word),
    some(word).map((list) => JSON.stringify(list)),
    rarely(pick('[', '[1]', 'ann', [1]), some(word), 2),
  ),
};

/** A context: empty now and then, and with some attributes missing. */
export const context = rarely(
  fc.constant({}),
  fc.record({
    targetingKey: rarely(
      fc.constant(undefined),
      fc.oneof(pick(...words), fc.uuid()),
    ),
    email: rarely(fc.constant(undefined), pick(...words)),
    country: pick(...words),
    ...Object.fromEntries(
      Object.entries(attributes).map(([name, value]) => [
        name,
        rarely(pick(undefined, null), value, 10),
      ]),
    ),
  }),
);

const text = pick('Identifier', 'Email', 'Country', 'text');
// Bytes that end in the middle of a character.
const slices = rarely(
  pick(Buffer.from('é').subarray(0, 1), Buffer.from('😀').subarray(2)),
  parts,
  5,
);

/** Comparator numbers, with the attribute and the comparison value they take. */
function families(hashSalt: string) {
  const hash = word.map((value) => hashed(value, hashSalt));
  const slice = slices.map((value) => hashedSlice(value, hashSalt));
  return [
    [[0, 1], text, { l: some(word) }],
    [[2, 3, 30, 31, 32, 33], text, { l: some(parts) }],
    [[4, 5], pick('version'), { l: some(rarely(pick(''), version)) }],
    [[6, 7, 8, 9], pick('version'), { s: version }],
    [[10, 11, 12, 13, 14, 15, 18, 19], pick('number'), { d: number }],
    [[16, 17], text, { l: some(hash) }],
    [[20, 21], text, { s: hash }],
    [[22, 23, 24, 25], text, { l: some(slice) }],
    [[26, 27], pick('list'), { l: some(hash) }],
    [[28, 29], text, { s: word }],
    [[34, 35], pick('list'), { l: some(word) }],
  ];
}

function userCondition(owner: string) {
  const valid = families(salt + owner).flatMap(([codes, a, value]) =>
    codes.map((c) => fc.record({ a, c: fc.constant(c), ...value })),
  );
  return rarely(
    fc.record({ a: text, c: pick(36, -1) }),
    fc.oneof(...valid),
    60,
  );
}

/** The key at each index of `keys` has that index as its setting type. */
const valueOf = (type: number) =>
  [
    fc.record({ b: fc.boolean() }),
    fc.record({ s: pick('', 'blue') }),
    fc.record({ i: pick(0, -7) }),
    fc.record({ d: pick(1, 2.5) }),
  ][type];

function setting(key: string, t: number) {
  const served = { v: valueOf(t), i: fc.uuid() };
  const options = pick(
    [100],
    [50, 50],
    [0, 30, 70],
    [33, 33, 34],
    [60, 60],
    [45, 45],
  ).chain((weights) =>
    fc.tuple(
      ...weights.map((p) => fc.record({ p: fc.constant(p), ...served })),
    ),
  );
  const c = pick(0, 1);
  const prerequisite = fc.nat(keys.length - 1).chain((type) =>
    fc.record({
      f: rarely(pick('gone'), pick(keys[type])),
      c,
      v: valueOf(type),
    }),
  );
  const condition = fc.oneof(
    { weight: 8, arbitrary: fc.record({ u: userCondition(key) }) },
    fc.record({ s: fc.record({ s: rarely(pick(2), pick(0, 1)), c }) }),
    fc.record({ p: prerequisite }),
  );
  const conditions = rarely(some(condition), fc.tuple(condition), 2);
  const rule = rarely(
    fc.record({ c: conditions, p: options }),
    fc.record({ c: conditions, s: fc.record(served) }),
    5,
  );
  return fc.record({
    t: fc.constant(t),
    a: pick(undefined, undefined, 'Email', 'text', 'Identifier'),
    r: some(rule),
    p: rarely(options, fc.constant(undefined), 3),
    ...served,
  });
}

/** A config_v6.json. A few have a fault that the SDK finds only on the way. */
export const config = fc
  .record({
    p: fc.constant({ s: salt }),
    s: fc.tuple(
      ...segmentNames.map((n) =>
        fc.record({ n: fc.constant(n), r: some(userCondition(n)) }),
      ),
    ),
    f: fc.record(
      Object.fromEntries(keys.map((key, type) => [key, setting(key, type)])),
    ),
  })
  .map((document) => JSON.parse(JSON.stringify(document)));
