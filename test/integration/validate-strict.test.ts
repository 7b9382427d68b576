import { expect, it, onTestFinished, vi } from 'vitest';
import { temporaryFolder } from '../support/relay.ts';
import { main } from '../../packages/proxy/src/cli/main.ts';

async function run(...args: string[]) {
  const write = vi.spyOn(process.stdout, 'write').mockReturnValue(true);
  onTestFinished(() => write.mockRestore());
  const status = await main(args);
  const output = write.mock.calls.map(([text]) => text).join('');
  write.mockClear();
  return { status, output };
}

it('fails on warnings only with --strict', async () => {
  const folder = temporaryFolder();
  const flags = folder.write('flags.yml', 'flagrelay: 1\nflags: { a: yes }');
  const options = folder.write('options.json', {
    environments: { a: { source: { type: 'file', path: 'flags.yml' } } },
  });
  expect((await run('validate', flags)).status).toBe(0);
  expect(await run('validate', '--strict', flags)).toEqual({
    status: 1,
    output: expect.stringMatching(/^.*:2:13: warning: .*\n$/),
  });
  const { status, output } = await run(
    'validate',
    '--strict',
    '--json',
    '-c',
    options,
  );
  expect(status).toBe(1);
  expect(JSON.parse(output)).toMatchObject({
    valid: false,
    problems: [{ severity: 'warning', line: 2 }],
  });
});

it('passes the examples with --strict', async () => {
  const examples = ['examples/flags.yml', 'examples/app-version/flags.yml'];
  expect((await run('validate', '--strict', ...examples)).status).toBe(0);
});
