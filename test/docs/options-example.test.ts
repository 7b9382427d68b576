import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { parse } from 'yaml';
import { optionsSchema } from '../../packages/proxy/src/options/schema.ts';
import { root } from '../support/process.ts';
import { runCommand, temporaryFolder } from '../support/relay.ts';
import { allOptions, type Option } from './options-reference.ts';
import { exampleFlags, filesFor, variablesFor } from './sample-options.ts';

const text = readFileSync(join(root, 'options.example.yml'), 'utf8');
const uncommented = text.replace(/^( *)#> /gm, '$1');

/** Whether `options` sets an option, inside a map whose `type` is its `choice`. */
function sets(options: object, { name, choice }: Option) {
  let found = [options];
  for (const step of name.replaceAll('[]', '.[]').split('.')) {
    found = found
      .filter(({ type = choice }: { type?: string }) => type === choice)
      .flatMap((each) =>
        step === '{id}' || step === '[]' ? Object.values(each) : [each[step]],
      )
      .filter((each) => each !== undefined);
  }
  return found.length > 0;
}

it('validates as it stands', async () => {
  const args = ['validate', '-c', 'options.example.yml', '--json'];
  const { status, stdout } = await runCommand(args);
  expect(JSON.parse(stdout)).toEqual({ valid: true, problems: [] });
  expect(status).toBe(0);
});

it('validates with every example in use', async () => {
  const folder = temporaryFolder({
    ...filesFor(uncommented),
    'examples/flags.yml': exampleFlags,
    'options.yml': uncommented,
  });
  const { stdout } = await runCommand(
    ['validate', '-c', 'options.yml', '--json'],
    {
      cwd: folder.path,
      // The example of the `store` source needs a cache. Nothing connects to it.
      env: { ...variablesFor(text), FLAGRELAY_CACHE_REDIS_ENABLED: 'true' },
    },
  );
  const message = expect.stringMatching(/^cache\.redis\.enabled is overridden/);
  expect(JSON.parse(stdout)).toMatchObject({
    valid: true,
    problems: [{ message }],
  });
});

it('names every option', () => {
  const options = parse(uncommented);
  const absent = allOptions().filter((option) => !sets(options, option));
  expect(absent.map(({ name, choice = '' }) => `${name} ${choice}`)).toEqual(
    [],
  );
});

it('has the defaults in force', () => {
  const source = { type: 'file', path: 'examples/flags.yml' };
  const least = { host: '127.0.0.1', environments: { default: { source } } };
  expect(optionsSchema.parse(parse(text))).toEqual(optionsSchema.parse(least));
});
