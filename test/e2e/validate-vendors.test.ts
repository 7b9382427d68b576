import { describe, expect, it } from 'vitest';
import { cloudbeesFolder as folder } from '../support/cloudbees.ts';
import { flagFile, runCommand, temporaryFolder } from '../support/relay.ts';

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

it('validates flag files in TOML and YAML, with the place of each problem', async () => {
  const { path: cwd } = temporaryFolder({
    'good.toml': `[launch.variations]\non = true\n[launch.defaultRule]\nvariation = "on"\n[launch.experimentation]\nend = 2027-01-15T09:00:00Z\n`,
    'bad.yml': `launch:\n  variations: { on: true }\n  defaultRule:\n    variation: onn\n`,
  });
  expect((await runCommand(['validate', 'good.toml'], { cwd })).status).toBe(0);
  const { status, stdout, stderr } = await runCommand(['validate', 'bad.yml'], {
    cwd,
  });
  expect(status).toBe(1);
  expect(stdout + stderr).toContain('bad.yml:4:16: flag "launch" serves "onn"');
});
