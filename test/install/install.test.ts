import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { afterAll, beforeAll, it } from 'vitest';
import { launch, makeFolder, root } from '../support/process.ts';
import { flagFile } from '../support/relay.ts';

// These see what is committed, as a user would.
const clone = makeFolder();
const minutes = 60_000;

async function run(cwd, program, ...args) {
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^npm_(package|lifecycle|config_(local_)?prefix)/.test(name),
  );
  const env = {
    ...Object.fromEntries(inherited),
    npm_config_prefer_offline: 'true',
  };
  const { stdout } = await promisify(execFile)(program, args, {
    cwd,
    env,
    maxBuffer: 1 << 26,
  });
  return stdout.trim();
}

async function expectToServe(relay, key, expect) {
  const [url] = await relay.waitFor(/http:\/\/127\.0\.0\.1:\d+/);
  expect(await (await fetch(`${url}/v1/values/${key}`)).json()).toBe(true);
}

async function expectInstallToWork(specifier, { expect, onTestFinished }) {
  const { path, remove } = makeFolder({
    'package.json': { private: true },
    'flags.json': flagFile({ installed: true }),
  });
  onTestFinished(remove);
  await run(path, 'npm', 'install', '--no-audit', '--no-fund', specifier);
  const bin = join(path, 'node_modules/.bin/flagrelay');
  const relay = launch([bin, 'serve', 'flags.json', '--port', '0'], {
    cwd: path,
  });
  onTestFinished(async () => void (await relay.stop()));
  await expectToServe(relay, 'installed', expect);
}

beforeAll(() => run(root, 'git', 'clone', '--quiet', '.', clone.path));
afterAll(clone.remove);

it.concurrent(
  'serves the example after npm start in a fresh clone, and installs from its npm pack',
  { timeout: 15 * minutes },
  async (test) => {
    const npm = launch(['npm', 'start'], {
      cwd: clone.path,
      env: { FLAGRELAY_HTTP_PORT: '0', npm_config_prefer_offline: 'true' },
      group: true,
    });
    test.onTestFinished(async () => void (await npm.stop()));
    await expectToServe(npm, 'dark-mode', test.expect);

    const output = await run(clone.path, 'npm', 'pack', '--silent');
    await expectInstallToWork(
      join(clone.path, output.split('\n').at(-1)),
      test,
    );
  },
);

it.concurrent('installs from a git URL', { timeout: 10 * minutes }, (test) =>
  expectInstallToWork(`git+${pathToFileURL(clone.path)}`, test),
);
