import fc from 'fast-check';

const { constantFrom: pick, oneof, record } = fc;

const start = Date.UTC(2027, 0, 15);
const day = 86_400_000;
const moments = [0, 1500, day, 3 * day + 250, 10 * day].map((ms) => start + ms);

/** Times on, beside and between those that flags name. */
export const now = oneof(
  fc.integer({ min: start - day, max: start + 11 * day }),
  fc.tuple(pick(...moments), pick(-1, 0, 1)).map(([at, by]) => at + by),
);

const date = fc
  .tuple(pick(...moments), fc.boolean())
  .map(([at, isLocal]) =>
    isLocal
      ? new Date(at + 5.5 * 3_600_000).toISOString().replace('Z', '+05:30')
      : new Date(at).toISOString(),
  );

const variationNames = ['on', 'Off', '10', '9', '\uff5e', '😀'];
const variation = pick(...variationNames);
const rarely = <Value>(value: fc.Arbitrary<Value>) =>
  oneof({ weight: 5, arbitrary: pick(undefined) }, value);
const sometimes = <Value>(value: fc.Arbitrary<Value>) =>
  oneof(pick(undefined), value);

const variations = pick<(index: number) => unknown>(
  (index) => index % 2 === 0,
  (index) => index * 1.5,
  (index) => `value ${index}`,
  (index) => ({ index }),
  (index) => [index],
).map((valueOf) =>
  Object.fromEntries(variationNames.map((name, at) => [name, valueOf(at)])),
);

// The vendor adds percentages in a random order. These give one sum in any
// order: two of any kind, or more that binary fractions hold exactly.
const percentages = oneof(
  fc.dictionary(variation, pick(0.1, 10.7, 33.3, 66.6, 99.999), {
    minKeys: 1,
    maxKeys: 2,
  }),
  fc.dictionary(variation, pick(1, 12.5, 25, 50, 100, 250), {
    minKeys: 1,
  }),
);
const exactPercentages = fc.dictionary(variation, pick(-1, 0, 12.5, 40, 100));

const ramp = fc
  .tuple(
    record({ variation, date, percentage: pick(undefined, 0, 10, 33.3) }),
    record({ variation, date, percentage: pick(undefined, 50, 100, 120) }),
  )
  .map(([initial, end]) => ({
    initial: { ...initial, ...(!end.percentage && { percentage: 0 }) },
    end,
  }));

const rampEdit = record(
  { variation, date, percentage: pick(0, 5, 60) },
  {
    requiredKeys: [],
  },
);

const experimentation = record(
  { start: date, end: date },
  { requiredKeys: [] },
);

/** Flags with every field, whose rules have queries of the given kind. */
export function flagWith(query: fc.Arbitrary<string>) {
  const disable = rarely(fc.boolean());
  const rulesWith = (percentage: fc.Arbitrary<object>) => {
    const serves = oneof(
      { weight: 4, arbitrary: record({ variation }) },
      { weight: 2, arbitrary: record({ percentage, variation }) },
      record({ progressiveRollout: ramp, percentage: rarely(percentage) }),
    );
    const targeting = fc
      .array(fc.tuple(record({ query, disable }), serves, fc.boolean()), {
        maxLength: 3,
      })
      .map((rules) =>
        rules.map(([when, served, isNamed], index) => ({
          ...(isNamed && { name: `r${index}` }),
          ...when,
          ...served,
        })),
      );
    return { targeting, defaultRule: serves };
  };
  const edit = {
    variation: sometimes(variation),
    percentage: rarely(exactPercentages),
    progressiveRollout: rarely(record({ initial: rampEdit, end: rampEdit })),
    disable,
  };
  const step = record({
    date: fc.option(date, { nil: undefined, freq: 20 }),
    targeting: fc.array(
      record({
        ...edit,
        name: sometimes(pick('r0', 'r1', 'new')),
        query: sometimes(query),
      }),
      { maxLength: 2 },
    ),
    defaultRule: sometimes(record(edit)),
    variations: rarely(fc.dictionary(variation, pick('edited', 7))),
    experimentation: rarely(experimentation),
    disable,
  });
  const shared = {
    variations,
    disable,
    experimentation: rarely(experimentation),
    bucketingKey: rarely(pick('', 'team', 'company.id', 'a', 'targetingKey')),
    metadata: sometimes(pick({ owner: 'shop', issue: 7, open: true })),
  };
  return oneof(
    { weight: 2, arbitrary: record({ ...shared, ...rulesWith(percentages) }) },
    record({
      ...shared,
      ...rulesWith(
        fc.dictionary(variation, pick(12.5, 30, 100), { minKeys: 1 }),
      ),
      scheduledRollout: fc.array(step, { maxLength: 4 }),
    }),
  ).map((flag) => JSON.parse(JSON.stringify(flag)));
}

/** A flag that only shows whether a query holds. */
export function flagAround(query: string) {
  return {
    variations: { yes: true, no: false },
    targeting: [{ query, variation: 'yes' }],
    defaultRule: { variation: 'no' },
  };
}
