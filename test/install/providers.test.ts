import { execFile } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { makeFolder, root } from '../support/process.ts';

const app = makeFolder({ 'package.json': { private: true } });
const tool = (name) => join(root, 'node_modules/.bin', name);
const timeout = 600_000;

async function run(program, args, cwd = app.path) {
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^npm_config_(local_)?prefix/.test(name),
  );
  const options = { cwd, env: Object.fromEntries(inherited) };
  const { stdout } = await promisify(execFile)(program, args, options).catch(
    (error) => {
      throw new Error(error.message + error.stdout);
    },
  );
  return stdout;
}

beforeAll(async () => {
  const packages = ['core', 'client', 'server-provider', 'web-provider'];
  const workspaces = packages.map((name) => `--workspace=packages/${name}`);
  await run(
    'npm',
    ['pack', '--pack-destination', app.path, ...workspaces],
    root,
  );
  const tarballs = readdirSync(app.path).filter((name) =>
    name.endsWith('.tgz'),
  );
  await run('npm', [
    'install',
    '--prefer-offline',
    '--no-audit',
    '--no-fund',
    ...tarballs,
  ]);
}, timeout);
afterAll(app.remove);

it.each(['server', 'web'])(
  'packs a %s provider that publint and attw accept',
  { timeout },
  async (kind) => {
    const tarball = readdirSync(app.path).find((name) => name.includes(kind));
    expect(
      await run(tool('publint'), ['--strict', '--level', 'warning', tarball]),
    ).toContain('All good');
    expect(
      await run(tool('attw'), ['--no-definitely-typed', tarball]),
    ).toContain('No problems found');
  },
);

const consumer = `
  import { OpenFeature } from '@openfeature/server-sdk';
  import { OpenFeature as Web } from '@openfeature/web-sdk';
  import { all, FlagrelayProvider } from '@flagrelay/server-provider';
  import { any, FlagrelayWebProvider } from '@flagrelay/web-provider';
  import { showDebugPanel } from '@flagrelay/web-provider/debug';
  import { FlagrelayInProcessWebProvider } from '@flagrelay/web-provider/in-process';

  async function main() {
    const when = { attribute: 'name', op: 'matches', value: '^a' };
    const flags = { on: { rules: [{ when, serve: 'on' }], default: 'off' } };
    const server = new FlagrelayProvider({ document: { flagrelay: 1, flags } });
    await OpenFeature.setProviderAndWait(server);
    const bootstrap = server.bootstrap({ name: 'ann' });
    await Web.setProviderAndWait(new FlagrelayWebProvider({ bootstrap }));
    showDebugPanel(new FlagrelayInProcessWebProvider({ bootstrap }));
    const onServer: boolean = await all(OpenFeature.getClient(), ['on'], { name: 'ann' });
    console.log(JSON.stringify([onServer, any(Web.getClient(), ['on'])]));
    await Web.close();
    // @ts-expect-error The types must be real ones.
    return () => new FlagrelayProvider({ timeoutMs: '1' });
  }
  void main();`;

it(
  'type-checks and runs as an ES module and as CommonJS',
  { timeout },
  async () => {
    const files = ['app.mts', 'app.cts'].map((name) =>
      app.write(name, consumer),
    );
    const types = [
      '--typeRoots',
      join(root, 'node_modules/@types'),
      '--types',
      'node',
    ];
    await run(tool('tsc'), [
      '--strict',
      '--module',
      'node16',
      ...types,
      ...files,
    ]);
    // As Jest does, which cannot require an ES module.
    const commonJs = ['--no-experimental-require-module', 'app.cjs'];
    for (const args of [['app.mjs'], commonJs]) {
      expect(await run(process.execPath, args)).toBe('[true,true]\n');
    }
  },
);
