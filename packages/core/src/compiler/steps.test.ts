import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { compile, compileInSlices, DocumentError } from '../index.ts';

const keys = Array.from({ length: 20 }, (_, index) => `flag-${index}`);
const toMap = (flags, define) =>
  Object.fromEntries(flags.map(([key, value]) => [key, define(value, key)]));

/** Each takes `[key, holder]` pairs, and serves the `b` of each holder. */
const formats = {
  flagrelay: (flags) => ({
    flagrelay: 1,
    flags: toMap(flags, (variants) => ({ variants, default: 'b' })),
  }),
  configcat: (flags) => ({ f: toMap(flags, (v) => ({ t: 0, v })) }),
  launchdarkly: (flags) => ({
    flags: toMap(flags, (value) => ({ variations: [value], offVariation: 0 })),
  }),
  flagsmith: (flags) => ({
    api_key: 'key',
    feature_states: flags.map(([name, value]) => ({
      feature: { name },
      enabled: true,
      feature_state_value: value,
    })),
  }),
  flagd: (flags) => ({
    flags: toMap(flags, (variants) => ({
      state: 'ENABLED',
      variants,
      defaultVariant: 'b',
    })),
  }),
  cloudbees: (flags) => ({
    cloudbees: 1,
    experiments: toMap(flags, (option, flag) => ({
      flag,
      get value() {
        return option.b;
      },
    })),
  }),
  goff: (flags) =>
    toMap(flags, (variations) => ({
      variations,
      defaultRule: { variation: 'b' },
    })),
};

// Each look at the clock finds that a slice has run out.
beforeEach(() => {
  let now = 0;
  vi.spyOn(Date, 'now').mockImplementation(() => (now += 100));
});
afterEach(() => vi.restoreAllMocks());

describe.each(Object.entries(formats))('a %s document', (format, build) => {
  /** Counts the flags whose value is read between two pauses. */
  function watch(changedKey?: string) {
    const read = new Set<string>();
    const counts: number[] = [];
    const document = build(
      keys.map((key) => [
        key,
        {
          get b() {
            read.add(key);
            return key !== changedKey;
          },
        },
      ]),
    );
    const pause = async () => {
      counts.push(read.size);
      read.clear();
    };
    return { document, pause, counts, read };
  }

  it('compiles one flag at a time, to what compile gives', async () => {
    const { document, pause, counts, read } = watch('flag-3');
    const sliced = await compileInSlices(document, {}, pause);
    expect(Math.max(read.size, ...counts)).toBe(1);
    const whole = compile(document);
    expect(sliced).toMatchObject({ format, keys, problems: [] });
    expect(sliced.evaluateAll({}, 0)).toEqual(whole.evaluateAll({}, 0));
  });

  it('is compared one flag at a time, and only once', async () => {
    const before = compile(watch().document);
    const { document, pause, counts, read } = watch('flag-3');
    const after = compile(document);
    read.clear();
    const changed = await after.changedSinceInSlices(before, pause);
    expect(changed).toEqual(['flag-3']);
    expect(Math.max(read.size, ...counts)).toBe(1);
    changed.pop();
    expect(after.changedSince(before)).toEqual(['flag-3']);
    expect(read.size).toBe(0);
  });
});

it('rejects what is no flag document', async () => {
  const pause = async () => {};
  await expect(compileInSlices([], {}, pause)).rejects.toThrow(DocumentError);
  await expect(compileInSlices({ flagrelay: 1 }, {}, pause)).rejects.toThrow(
    'the flagrelay document needs a map as "flags".',
  );
});

it('stops when the pause rejects', async () => {
  const pause = vi.fn(() => Promise.reject(new Error('aborted')));
  const document = { flagrelay: 1, flags: { a: true, b: true } };
  await expect(compileInSlices(document, {}, pause)).rejects.toThrow('aborted');
  expect(pause).toHaveBeenCalledOnce();
});
