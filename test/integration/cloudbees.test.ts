import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { launchRelay, type Relay } from '../support/process.ts';
import { flagFile, runCommand, temporaryFolder } from '../support/relay.ts';

// One file for each kind of example in CloudBees' manual.
const folder = {
  'experiments/Old player.yml': `
flag: default.oldPlayer
type: experiment
name: old player
value: false
`,
  'experiments/half.yml': `
flag: default.lyrics
type: experiment
name: lyrics
value:
  - option: true
    percentage: 50
`,
  'experiments/preview #2.YAML': `
flag: default.queue
type: experiment
conditions:
  - group:
      name:
        - QA
        - Heavy Listeners
    version:
      operator: semver-gte
      semver: 3.0.1
    value: true
value: false
`,
  'experiments/platforms.yml': `
flag: default.casting
type: experiment
platforms:
  - name: Android
    value: false
  - name: Python
    value: false
value: true
`,
  'experiments/archived/gone.yml': 'flag: default.gone\ntype: experiment',
  'experiments/archived/broken.yml': '{',
  'target_groups/QA.yml': `
type: target-group
name: QA
conditions:
  - operator: in-array
    property: account_id
    operand:
      - 7a1b00c0ffee
      - 7a1b00decade
`,
  'target_groups/listeners.yml': `
type: target-group
name: Heavy Listeners
operator: or
conditions:
  - operator: gte
    property: album_count
    operand: 100
description: People with many albums
`,
  'README.md': '# Flags',
  'chart/values.yaml': '{{ not: yaml',
};

describe('a served CloudBees folder', () => {
  let relay: Relay;
  beforeAll(async () => {
    const source = { type: 'file', path: '.' };
    relay = await launchRelay({
      files: folder,
      options: { environments: { default: { source } } },
    });
    await relay.ready();
  });
  afterAll(() => relay?.dispose());

  it.each([
    ['default.oldPlayer', {}, false],
    [
      'default.queue',
      { account_id: '7a1b00decade', appVersion: '3.0.1' },
      true,
    ],
    ['default.queue', { album_count: 100, appVersion: '3.1' }, true],
    ['default.queue', { album_count: 100, appVersion: '3.0.0' }, false],
    ['default.queue', { album_count: 99, appVersion: '3.0.1' }, false],
    ['default.casting', { platform: 'Android' }, false],
    ['default.casting', { 'rox.platform': 'Python' }, false],
    ['default.casting', { platform: 'iOS' }, true],
    ['default.gone', {}, undefined],
  ])('answers %s for %j with %j', async (key, context, value) => {
    expect((await relay.evaluate(key, context)).value).toBe(value);
  });

  it('splits users, and keeps each on one side', async () => {
    const ask = () =>
      Promise.all(
        Array.from({ length: 20 }, async (_, index) => {
          const context = { targetingKey: `user-${index}` };
          return (await relay.evaluate('default.lyrics', context)).value;
        }),
      );
    const answers = await ask();
    expect(new Set(answers)).toEqual(new Set([true, false]));
    expect(await ask()).toEqual(answers);
  });
});

describe('flagrelay validate', () => {
  const validate = (files: Record<string, unknown>) =>
    runCommand(['validate', '.'], { cwd: temporaryFolder(files).path });

  it('says that users in a partial split are assigned anew', async () => {
    const { status, stdout } = await validate(folder);
    expect(status).toBe(0);
    expect(stdout.split('\n')).toEqual([
      expect.stringMatching(
        /^experiments\/half.yml:6:5: warning: .*assigned anew/,
      ),
      '. is valid: 4 flags in the cloudbees format',
      '',
    ]);
  });

  it("places each of a CloudBees folder's problems in its file", async () => {
    const group = 'target_groups/listeners.yml';
    const { status, stdout } = await validate({
      ...folder,
      [group]: folder[group].replace('gte', 'gtee'),
      'experiments/notes.yml': 'owner: web',
    });
    expect(status).toBe(1);
    expect(stdout).toMatch(/^target_groups\/listeners.yml:6:15: .*mean "gte"/m);
    expect(stdout).toMatch(/^experiments\/notes.yml:1:1: warning: .*left out/m);
  });

  it('refuses an empty experiment, which may be half written', async () => {
    expect(
      await validate({ ...folder, 'experiments/new.yml': '' }),
    ).toMatchObject({
      status: 1,
      stdout:
        'experiments/new.yml: this file is empty. Fill it, or remove it.\n',
    });
  });

  it('does not take any folder called experiments for CloudBees', async () => {
    const files = { 'experiments/search.json': flagFile({ search: true }) };
    expect((await validate(files)).stdout).toContain('in the flagrelay format');
  });
});
