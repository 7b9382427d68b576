import { compile } from '@flagrelay/core';
import { describe, expect, it } from 'vitest';
import { diffFlagSets } from './changes.ts';
import { slackMessage } from './slack.ts';

const flagSet = (flags: object, segments = {}) =>
  compile({ flagrelay: 1, segments, flags });
const forStaff = {
  rules: [{ when: { segment: 'staff' }, serve: 'on' }],
  default: 'off',
};
const withStaff = (include: string[]) =>
  flagSet(
    {
      beta: forStaff,
      gamma: { requires: [{ flag: 'beta', variant: 'on' }], default: 'on' },
      other: true,
    },
    { staff: { include } },
  );

describe('the changes between two flag sets', () => {
  it('are none when only the order differs', () => {
    expect(
      diffFlagSets(flagSet({ a: 1, b: 2 }), flagSet({ b: 2, a: 1 })),
    ).toBeUndefined();
  });

  it('give a constant as an object, under any key', () => {
    const changes = diffFlagSets(
      flagSet({ a: false }),
      flagSet(JSON.parse('{"__proto__":"x"}')),
    );
    expect(JSON.stringify(changes)).toBe(
      '{"deleted":{"a":{"value":false}},"added":{"__proto__":{"value":"x"}},"updated":{}}',
    );
  });

  it('show a changed segment in each flag that uses it, directly or not', () => {
    const { updated } = diffFlagSets(withStaff(['u1']), withStaff(['u2']));
    expect(Object.keys(updated)).toEqual(['beta', 'gamma']);
    expect(updated.beta).toEqual({
      old_value: {
        ...forStaff,
        $uses: { segment: { staff: { include: ['u1'] } } },
      },
      new_value: {
        ...forStaff,
        $uses: { segment: { staff: { include: ['u2'] } } },
      },
    });
    expect(updated.gamma.new_value.$uses).toEqual(updated.beta.new_value.$uses);
  });

  it('do not repeat a large segment', () => {
    const many = Array.from({ length: 5000 }, (_, index) => `user-${index}`);
    const { old_value, new_value } = diffFlagSets(
      withStaff(many),
      withStaff(many.toReversed()),
    ).updated.beta;
    expect(JSON.stringify(new_value).length).toBeLessThan(300);
    expect(new_value).not.toEqual(old_value);
  });

  it("are in the document's own format", () => {
    const setting = {
      t: 0,
      v: { b: false },
      r: [{ c: [{ s: { s: 0, c: 0 } }], s: { v: { b: true } } }],
    };
    const segment = (domain: string) => ({
      n: 'Staff',
      r: [{ a: 'Email', c: 2, l: [domain] }],
    });
    const config = (domain: string) =>
      compile({ s: [segment(domain)], f: { beta: setting } });
    expect(
      diffFlagSets(config('@a'), config('@b')).updated.beta.new_value,
    ).toEqual({
      ...setting,
      $uses: { segment: { Staff: segment('@b') } },
    });
  });
});

describe('a Slack message', () => {
  const buildMessage = (before, after, environment = 'production') =>
    slackMessage(environment, diffFlagSets(before, after));
  const listTexts = ({ blocks }) => blocks.map(({ text }) => text.text);

  it('says what differs in each flag', () => {
    expect(
      listTexts(buildMessage(withStaff(['u1']), withStaff(['u1', 'u2']))).slice(
        0,
        2,
      ),
    ).toEqual([
      '2 flags changed in production',
      'Updated: beta\n$uses.segment.staff.include.1: unset → "u2"',
    ]);
  });

  it('keeps mentions, links and formatting as text', () => {
    const key = '<!channel>\n*bold* &amp;';
    const message = buildMessage(
      flagSet({ [key]: 'a' }),
      flagSet({ [key]: '<https://example.com|b>' }),
      '<@U1>',
    );
    expect(JSON.stringify(message)).not.toMatch(/[<>]/);
    expect(listTexts(message)[1]).toContain(
      'Updated: &lt;!channel&gt;\\x0a*bold* &amp;amp;\n',
    );
    expect(message.mrkdwn).toBe(false);
    for (const { text } of message.blocks)
      expect(text).toMatchObject({ type: 'plain_text', emoji: false });
  });

  it("stays within Slack's limits", () => {
    const flags = Object.fromEntries(
      Array.from({ length: 300 }, (_, index) => [
        `${index}${'<'.repeat(4000)}`,
        true,
      ]),
    );
    const texts = listTexts(buildMessage(flagSet({}), flagSet(flags)));
    expect(texts.at(-1)).toBe('and 280 more');
    expect(texts.join('').length).toBeLessThan(12_000);
    expect(texts[1]).toMatch(/&lt;…$/);
  });
});
