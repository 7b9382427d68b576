import { describe, expect, it } from 'vitest';
import { compile } from '../../flag-set.ts';

const filesOf = (type: string, nameKey: string, bodies: object) =>
  Object.fromEntries(
    Object.entries(bodies).map(([name, body]) => [
      `${name}.yml`,
      { type, [nameKey]: name, ...body },
    ]),
  );
const load = (experiments: object, groups: object = {}) =>
  compile({
    cloudbees: 1,
    experiments: filesOf('experiment', 'flag', experiments),
    target_groups: filesOf('target-group', 'name', groups),
  });
const onIf = (condition: object) => ({
  conditions: [{ ...condition, value: true }],
});
const isTrue = (property: string) => ({ property, operator: 'is-true' });
const groups = {
  A: { conditions: [isTrue('a')] },
  B: { conditions: [isTrue('b')] },
};
const everyMix = [{}, { a: true }, { b: true }, { a: true, b: true }];
const users = Array.from({ length: 20_000 }, (_, index) => ({
  targetingKey: `user-${index}`,
}));
const percentOf = (flags, value: unknown, now?: number) =>
  users.filter((user) => flags.evaluate('f', user, now).value === value)
    .length / 200;
const messages = ({ problems }) =>
  problems.map(({ severity, message }) => `${severity}: ${message}`);

describe('a CloudBees condition', () => {
  it.each([
    ['is-undefined', undefined, [undefined, null], ['', false]],
    ['is-true', undefined, [true, 'true'], [false, 1, undefined]],
    ['is-false', undefined, [false, 'false'], [true, 0, undefined]],
    ['in-array', ['a', 12], ['a', '12', 12, ['z', 'a']], ['A', undefined]],
    ['eq', 10, [10, '10.0'], [11, undefined]],
    ['eq', 'pro', ['pro'], ['free']],
    ['ne', 10, [11, 'x'], [10, undefined]],
    ['gt', 10, [11, '11'], [10, 'x', undefined]],
    ['gte', '10', [10], [9]],
    ['lt', 10, [9], [10, null]],
    ['lte', 10, [10], [11]],
    [
      'regex',
      '@example\\.com$',
      ['a@example.com'],
      ['a@example.org', undefined],
    ],
    ['regex', '*@example.com', [], ['a@example.com', '*@example.com']],
    ['semver-eq', 2, ['2', '2.0.0', '2.0.0.0', 2], ['2.0.1', 'two']],
    ['semver-ne', '2', ['2.1'], ['2.0', 'two', undefined]],
    ['semver-gt', 1.3, ['1.10', '1.3.0.1'], ['1.3.0', '1.3.0-rc']],
    [
      'semver-gte',
      '26.1.18.8',
      ['26.1.18.10', '26.2'],
      ['26.1.18', '26.1.18.8-rc'],
    ],
    ['semver-lt', '1.0.0', ['1.0.0-beta', 'v0.9'], ['1.0.0']],
    ['semver-lte', '1.0.0', ['1.0.0'], ['1.0.1']],
    ['semver-gt', 'latest', [], ['9.0.0']],
  ])('%s %j matches %j, and not %j', (operator, operand, matching, others) => {
    const flags = load({
      f: onIf({ property: { name: 'x', operator, operand } }),
    });
    const matches = (x: unknown) => flags.evaluate('f', { x }).value;
    expect(matching.map(matches)).toEqual(matching.map(() => true));
    expect(others.map(matches)).toEqual(others.map(() => false));
  });

  const name = ['A', 'B'];
  const mixed = {
    group: { name: 'A' },
    property: { name: 'b', operator: 'is-true' },
  };
  const propertyConditions = [isTrue('a'), isTrue('b')];
  it.each([
    [{ group: { name } }, '-+++'],
    [{ group: { name, operator: 'and' } }, '---+'],
    [{ group: { name, operator: 'nor' } }, '+---'],
    [{ group: { name, operator: 'not' } }, '+---'],
    [{ group: { name: 'both' } }, '---+'],
    [{ group: { name: 'either' } }, '-+++'],
    [{ group: { name: 'empty' } }, '----'],
    [{ group: { name: ['gone', 'A'] } }, '-+-+'],
    [{ group: { name: 'gone', operator: 'nor' } }, '++++'],
    [{ property: { propertyConditions } }, '---+'],
    [mixed, '---+'],
    [{ ...mixed, acrossTypesLogicGate: 'or' }, '-+++'],
    [{}, '++++'],
    [{ group: null, acrossTypesLogicGate: 'or' }, '++++'],
    [{ dependency: { flag: 'other', value: true } }, '-+-+'],
    [{ dependency: { flag: 'other', value: 'true' } }, '-+-+'],
    [{ dependency: { flag: 'other', value: 'false' } }, '+-+-'],
    [{ dependency: { flag: 'off', value: true } }, '----'],
    [{ dependency: { flag: 'gone', value: false } }, '++++'],
  ])('%j answers %s to neither, a, b and both', (condition, expected) => {
    const flags = load(
      {
        f: onIf(condition),
        other: onIf({ group: { name: 'A' } }),
        off: { enabled: false, value: true },
      },
      {
        ...groups,
        both: { conditions: propertyConditions },
        either: { operator: 'or', conditions: propertyConditions },
        empty: { conditions: [] },
      },
    );
    const answers = everyMix.map(
      (context) => flags.evaluate('f', context).value,
    );
    expect(answers).toEqual([...expected].map((sign) => sign === '+'));
  });

  it.each([
    ['rox.platform', 'platform'],
    ['rox.app_release', 'appVersion'],
    ['rox.distinct_id', 'targetingKey'],
  ])('reads %s, or else %s', (name, standIn) => {
    const flags = load({
      f: onIf({ property: { name, operator: 'eq', operand: 'x' } }),
    });
    expect(flags.evaluate('f', { [standIn]: 'x' }).value).toBe(true);
    expect(flags.evaluate('f', { [standIn]: 'x', [name]: 'y' }).value).toBe(
      false,
    );
  });
});

describe('a CloudBees value', () => {
  const availableValues = ['red', 'blue'];

  it.each([
    [{}, false],
    [{ value: 'true' }, true],
    [{ conditions: [{}], value: true }, false],
    [{ value: null }, undefined],
    [{ value: [] }, undefined],
    [{ availableValues }, undefined],
    [{ availableValues, conditions: [{}], value: 'red' }, undefined],
    [{ conditions: [{ value: null }], value: 'red' }, undefined],
    [{ value: 2.5 }, 2.5],
    [{ value: [{ option: 'red' }] }, 'red'],
    [{ value: [{ option: true, percentage: 0 }] }, false],
    [{ enabled: false, value: true }, undefined],
  ])('%j serves %j, with no targeting key', (f, value) => {
    const flags = load({ f });
    expect(flags.problems).toEqual([]);
    expect(flags.evaluate('f').value).toBe(value);
    expect(flags.evaluate('f').errorCode).toBeUndefined();
  });

  it("gives the rest of a split false, or the caller's default", () => {
    const toggle = load({ f: { value: [{ option: true, percentage: 0.5 }] } });
    expect(percentOf(toggle, true)).toBeCloseTo(0.5, 0.5);
    expect(percentOf(toggle, false)).toBeCloseTo(99.5, 0.5);
    const value = availableValues.map((option) => ({
      option,
      percentage: 33.3,
    }));
    const colours = load({ f: { value } });
    for (const colour of [...availableValues, undefined]) {
      expect(percentOf(colours, colour)).toBeCloseTo(33.3, -0.3);
    }
  });

  it('buckets as the Flagrelay format does, by the stickiness property', () => {
    const value = [
      { option: 'blue', percentage: 40 },
      { option: 'red', percentage: 60 },
    ];
    const flags = load({
      f: { value, stickinessProperty: 'org' },
      g: { value },
    });
    const own = compile({
      flagrelay: 1,
      flags: {
        f: {
          variants: { blue: 'blue', red: 'red' },
          default: { split: { blue: 40, red: 60 }, by: 'org' },
        },
      },
    });
    for (let org = 0; org < 100; org++) {
      expect(flags.evaluate('f', { org })).toEqual(own.evaluate('f', { org }));
    }
    expect(flags.evaluate('f', users[0]).errorCode).toBe('INVALID_CONTEXT');
    expect(flags.evaluate('g').errorCode).toBe('TARGETING_KEY_MISSING');
  });

  it('follows a schedule in date order, from 0, and also downwards', () => {
    const [first, second, third] = [1, 2, 3].map((day) =>
      Date.UTC(2027, 0, day),
    );
    const value = [
      { from: '2027-01-03', percentage: 10, option: true },
      { from: '2027-01-01T00:00:00.000Z', percentage: 50, option: true },
      { from: '2027-01-02T00:00:00Z' },
    ];
    const flags = load({ f: { value } });
    expect(percentOf(flags, false, first - 1)).toBe(100);
    expect(percentOf(flags, true, second - 1)).toBeCloseTo(50, -0.3);
    expect(percentOf(flags, true, second)).toBe(100);
    expect(percentOf(flags, true, third)).toBeCloseTo(10, -0.3);
    const next = [0, first, second, third].map((now) =>
      flags.nextChangeAt(now),
    );
    expect(next).toEqual([first, second, third, undefined]);
  });

  it('comes from the platform, which may rename the flag', () => {
    const platforms = [
      { name: 'iOS', ...onIf({ group: { name: 'A' } }) },
      { name: 'Java', flag: 'legacy', value: true },
    ];
    const flags = load({ f: { platforms, value: true } }, groups);
    expect(flags.evaluate('f', { platform: 'iOS', a: true })).toMatchObject({
      value: true,
      rule: 'iOS, condition 1',
    });
    expect(flags.evaluate('f', { platform: 'iOS' }).value).toBe(false);
    expect(flags.evaluate('legacy', { platform: 'Java' }).value).toBe(true);
    expect(flags.evaluate('legacy')).toEqual({ reason: 'DEFAULT' });
  });
});

describe('a CloudBees document', () => {
  it('warns of what works, but may surprise', () => {
    const half = [{ option: true, percentage: 50 }];
    const flags = load(
      {
        split: { conditions: [{ value: half }], value: half },
        over: { value: [{ option: 'a' }, { option: 'b' }] },
        lost: onIf({ group: { name: 'Staf' } }),
        odd: onIf({ property: { name: 'x', operator: 'regex', operand: '*' } }),
      },
      { Staff: {} },
    );
    expect(messages(flags)).toEqual(
      [
        /^warning: target group "Staff" has no conditions/,
        /^warning: flag "split" .* users are assigned anew/,
        /^warning: flag "over" has percentages over 100/,
        /^warning: flag "lost" .* nobody is in it. Did you mean "Staff"/,
        /^warning: flag "odd" .* RE2 cannot compile.* never matches/,
      ].map((pattern) => expect.stringMatching(pattern)),
    );
  });

  it.each([
    [onIf({ grup: { name: 'A' } }), 'conditions.0.grup'],
    [onIf({ group: { names: ['A'] } }), 'conditions.0.group.name'],
    [
      onIf({ property: { name: 'x', operator: 'in' } }),
      'conditions.0.property.operator',
    ],
    [{ value: [{ option: true, percent: 5 }] }, 'value.0.percent'],
    [{ value: [{ option: true, percentage: -5 }] }, 'value.0.percentage'],
    [{ value: [{ from: 'tomorrow' }] }, 'value.0.from'],
    [{ value: { a: 1 } }, 'value'],
    [{ enabled: 'no' }, 'enabled'],
    [{ platforms: [{ value: true }] }, 'platforms.0.name'],
    [
      onIf({ dependency: { flag: 'bad', value: true } }),
      'conditions.0.dependency.flag',
    ],
  ])('fails only the flag %j', (bad, place) => {
    const flags = load({ bad, good: { value: true } }, groups);
    expect(flags.problems).toMatchObject([{ severity: 'error', flag: 'bad' }]);
    expect(flags.problems[0].path.join('.')).toBe(
      `experiments.bad.yml.${place}`,
    );
    expect(flags.evaluate('bad').errorCode).toBe('PARSE_ERROR');
    expect(flags.evaluate('good').value).toBe(true);
  });

  it('serves the enabled one of two experiments on a flag', () => {
    const platforms = [{ name: 'iOS', value: 'old' }];
    const flags = load({
      old: { flag: 'f', enabled: false, platforms },
      new: { flag: 'f', value: 'new' },
    });
    expect(flags.evaluate('f', { platform: 'iOS' }).value).toBe('new');
    expect(flags.problems).toMatchObject([
      { severity: 'warning', path: ['experiments', 'old.yml', 'flag'] },
    ]);
  });

  it('counts an edit to a group for the flags that lead to it', () => {
    const experiments = {
      direct: onIf({ group: { name: 'A' } }),
      indirect: onIf({ dependency: { flag: 'direct', value: true } }),
      apart: onIf({ group: { name: 'B' } }),
    };
    const before = load(experiments, groups);
    for (const edited of [{ ...groups, A: groups.B }, { B: groups.B }]) {
      const changed = load(experiments, edited).changedSince(before);
      expect(changed).toEqual(['direct', 'indirect']);
    }
  });

  it('may be a single experiment, but not a later version', () => {
    const flags = compile({ type: 'experiment', flag: 'f', value: true });
    expect(flags.evaluate('f')).toEqual({
      value: true,
      variant: 'true',
      reason: 'STATIC',
    });
    expect(() => compile({ cloudbees: 2 })).toThrow(
      'the version that this release reads',
    );
  });
});
