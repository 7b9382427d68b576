import { execSync } from 'node:child_process';
import { describe, expect, it, onTestFinished } from 'vitest';
import { command, launch } from '../support/process.ts';
import { runCommand, temporaryFolder } from '../support/relay.ts';
import { describeWith, findProgram } from '../support/requirements.ts';

const checkout = `flagrelay: 1
flags:
  checkout:
    variants: { classic: v1, compact: v2 }
    rules:
      - name: launch
        when: { attribute: $now, op: after, value: 2027-01-15T09:00:00Z }
        serve: compact
    default: { split: { classic: 100, compact: 0 } }
`;

function run(args, files = { 'flags.yml': checkout }) {
  return runCommand(args, { cwd: temporaryFolder(files).path });
}

describe('flagrelay validate', () => {
  const broken = {
    'flags.yml': checkout.replace('serve: compact', 'serve: compct'),
  };

  it('accepts a good file', async () => {
    expect(await run(['validate', 'flags.yml'])).toMatchObject({
      status: 0,
      stdout: 'flags.yml is valid: 1 flag in the flagrelay format\n',
    });
  });

  it('names the place, the cause and the way out', async () => {
    expect(
      await run(['validate', 'flags.yml', 'gone.yml'], broken),
    ).toMatchObject({
      status: 1,
      stdout:
        'flags.yml:8:16: flag "checkout" serves "compct", which is not one of its variants. Did you mean "compact"?\n' +
        'gone.yml: there is no such file or folder.\n',
    });
  });

  it('checks the flag files that options name, as JSON', async () => {
    const { status, stdout } = await run(
      ['validate', '-c', 'options.yml', '--json'],
      {
        ...broken,
        'options.yml':
          'environments: {a: {source: {type: file, path: flags.yml}}}',
      },
    );
    expect(status).toBe(1);
    expect(JSON.parse(stdout)).toMatchObject({
      valid: false,
      problems: [{ file: 'flags.yml', line: 8, column: 16, severity: 'error' }],
    });
  });

  it('reads the signing key', async () => {
    const { status, stdout } = await run(['validate', '-c', 'options.yml'], {
      'key.pem': 'no key',
      'options.yml':
        'signing: {private_key_file: key.pem}\nenvironments: {a: {source: {type: http, url: "http://127.0.0.1:1"}}}',
    });
    expect([status, stdout]).toEqual([1, expect.stringContaining('key.pem')]);
  });

  it('joins a folder, and places each problem in its own file', async () => {
    const { stdout } = await run(['validate', 'all'], {
      'all/a.yml': 'flagrelay: 1\nsegments: {staff: {}}',
      'all/team/b.json': {
        flags: {
          b: {
            rules: [{ when: { segment: 'staff' }, serve: 'on' }],
            default: 'of',
          },
        },
      },
      'all/.hidden.yml': '{',
      'all/README.md': '# Flags',
    });
    expect(stdout).toMatch(
      /^all\/team\/b\.json:1:\d+: flag "b" serves "of"[^\n]*\n$/,
    );
  });

  it.each([
    [
      'flags: {a: false}',
      'all/b.yml:1:9: "flags.a" is already defined in all/a.yml:2',
    ],
    ['', 'all/b.yml:1:1: this file is empty'],
  ])('refuses a folder whose second file is %j', async (second, message) => {
    const { status, stdout } = await run(['validate', 'all'], {
      'all/a.yml': 'flagrelay: 1\nflags: {a: true}',
      'all/b.yml': second,
    });
    expect([status, stdout]).toEqual([1, expect.stringContaining(message)]);
  });
});

describe('flagrelay eval', () => {
  it('shows the rule behind a result at a given time', async () => {
    const { stdout } = await run([
      'eval',
      'flags.yml',
      '--at',
      '2027-01-15T09:01',
    ]);
    expect(stdout).toMatch(
      /^checkout +"v2" +compact +TARGETING_MATCH +launch$/m,
    );
  });

  it("prints OFREP's shape", async () => {
    const args = [
      '--at',
      '2027-01-01',
      '--json',
      '--context',
      '{"targetingKey":"u"}',
    ];
    const { stdout } = await run(['eval', 'flags.yml', 'checkout', ...args]);
    expect(JSON.parse(stdout)).toEqual({
      key: 'checkout',
      value: 'v1',
      reason: 'SPLIT',
      variant: 'classic',
    });
  });

  it('suggests a flag that exists', async () => {
    expect(await run(['eval', 'flags.yml', 'chekout'])).toMatchObject({
      status: 1,
      stderr:
        'flags.yml: there is no flag "chekout". Did you mean "checkout"?\n',
    });
  });
});

describe('mistakes', () => {
  it.each([
    [['valdate'], 2, 'Did you mean validate?'],
    [['validate'], 2, 'at least one path'],
    [['eval', 'flags.yml', '--context', '{'], 2, 'must be a JSON object'],
    [['eval', 'flags.yml', '--at', '01/02/2027'], 2, 'must be a date'],
    [['serve', 'flags.yml', '--port', 'x'], 2, 'must be a number'],
    [['serve', 'flags.yml', '-c', 'options.yml'], 2, 'not both'],
    [['serve', 'gone.yml'], 1, 'gone.yml: there is no such file'],
    [['-c', 'flags.yml'], 1, 'flags.yml: this is a flag file'],
  ])('%j exits with %d and no stack trace', async (args, status, message) => {
    const outcome = await run(args);
    expect(outcome).toMatchObject({
      status,
      stderr: expect.stringContaining(message),
    });
    expect(outcome.stderr).not.toMatch(/^\s+at /m);
  });
});

it('gives examples in --help', async () => {
  const { status, stdout } = await run(['eval', '--help']);
  expect([status, stdout]).toEqual([
    0,
    expect.stringContaining('flagrelay eval flags.yml'),
  ]);
});

describeWith({ curl: findProgram('curl') }, 'flagrelay serve PATH', () => {
  it('prints a curl line that works, and stops cleanly', async () => {
    const args = ['serve', 'examples/flags.yml', '--port', '0'];
    const relay = launch([process.execPath, command, ...args]);
    onTestFinished(async () => void (await relay.stop()));
    const [line] = await relay.waitFor(/curl http:\/\/127\.0\.0\.1:.*\n/);
    const answer = execSync(line.replace('curl', 'curl -s --noproxy "*"'));
    expect(JSON.parse(answer).flags[0]).toMatchObject({
      key: 'dark-mode',
      value: true,
    });
    expect(await relay.stop('SIGINT')).toBe(0);
  });
});
