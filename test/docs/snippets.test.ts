// Type-checks every TypeScript and JavaScript block in README.md and docs/
// against the built packages, and runs it against a relay that serves
// examples/flags.yml. A literal in a comment after an expression is its result.
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { FlagrelayProvider } from '@flagrelay/server-provider';
import { build } from 'esbuild';
import {
  afterAll,
  beforeAll,
  describe,
  expect,
  it,
  onTestFinished,
  vi,
} from 'vitest';
import { parse } from 'yaml';
import { describeInBrowser, servePage } from '../support/browser.ts';
import {
  command,
  launch,
  launchRelay,
  makeFolder,
  root,
  type Folder,
  type Relay,
} from '../support/process.ts';
import { launchUpstream } from '../support/upstream.ts';
import { pages } from './pages.ts';
import { exampleFlags, filesFor } from './sample-options.ts';
import * as scopes from './snippet-scopes.ts';
import {
  extensionOf,
  isDeclaration,
  isForBrowsers,
  isScript,
  typeErrors,
  withAddresses,
  withResultsChecked,
  withScope,
  type Snippet,
} from './snippet.ts';

const snippets = pages.flatMap((page) => page.blocks).filter(isScript);
const programs = snippets.filter((snippet) => !isDeclaration(snippet));
const declarations = snippets.filter(isDeclaration);
const forNode = programs.filter((snippet) => !isForBrowsers(snippet));
const forBrowsers = programs.filter(isForBrowsers);

let folder: Folder;
let open: Relay;
let keyed: Relay;
let scope: { server: string; browser: string };

function serveExample(environment: object) {
  const source = { type: 'file', path: 'flags.yml' };
  return launchRelay({
    files: { 'flags.yml': exampleFlags, ...filesFor('key: signing.pem') },
    options: {
      signing: { private_key_file: 'signing.pem' },
      environments: { default: { source, ...environment } },
    },
  });
}

beforeAll(async () => {
  open = await serveExample({});
  return open.dispose;
});

beforeAll(async () => {
  const receiver = await launchUpstream((_, response) => response.end());
  keyed = await serveExample({
    keys: { server: [scopes.serverKey], client: [scopes.clientKey] },
    public_rules: true,
    notifiers: [
      { type: 'webhook', url: receiver.url, secret: scopes.hookSecret },
    ],
  });
  try {
    await Promise.all([open.ready(), keyed.ready()]);
    keyed.folder.write('flags.yml', `${exampleFlags}\n  added: true\n`);
    const notification = await vi.waitUntil(() => receiver.requests[0], 20_000);
    const server = new FlagrelayProvider({ document: parse(exampleFlags) });
    await server.initialize();
    const given = {
      endpoint: keyed.url,
      publicKeys: await (await keyed.get('/.well-known/jwks.json')).json(),
      bootstrap: server.bootstrap({ targetingKey: 'user-1' }),
      notification,
    };
    await server.onClose();
    scope = {
      server: scopes.serverScope(given),
      browser: scopes.browserScope(given),
    };
  } finally {
    await receiver.close();
  }
});

afterAll(() => keyed?.dispose());

beforeAll(async () => {
  const types = launch([
    process.execPath,
    command,
    'types',
    'examples/flags.yml',
  ]);
  await types.exited;
  folder = makeFolder({
    'package.json': { type: 'module' },
    'flags.ts': types.output.stdout,
    'server.ts': scope.server,
    'browser.ts': scope.browser,
  });
  symlinkSync(join(root, 'node_modules'), join(folder.path, 'node_modules'));
  return folder.remove;
});

let written = 0;

function write(snippet: Snippet, change = (source: string) => source) {
  const side = isForBrowsers(snippet) ? 'browser' : 'server';
  const path = join(folder.path, `${side}.ts`);
  const source = change(withScope(snippet, scope[side], path));
  return folder.write(`${written++}.${extensionOf(snippet)}`, source);
}

/** A snippet that sends no key meets a relay that asks for none, as after `npm start`. */
function writeProgram(snippet: Snippet) {
  const { url, ports } = snippet.code.includes('apiKey') ? keyed : open;
  return write(snippet, (source) =>
    withResultsChecked(withAddresses(source, url, ports.grpc)),
  );
}

async function runInNode(snippet: Snippet) {
  const file = writeProgram(snippet);
  const outfile = `${file}.js`;
  await build({
    entryPoints: [file],
    outfile,
    bundle: true,
    format: 'esm',
    platform: 'node',
    packages: 'external',
    // A provider that is left open keeps the process alive.
    footer: {
      js: "await (await import('@openfeature/server-sdk')).OpenFeature.close();",
    },
  });
  // flagd's provider otherwise gives a busy machine half a second to connect.
  const env = { FLAGD_DEADLINE_MS: '20000' };
  const running = launch([process.execPath, outfile], {
    cwd: folder.path,
    env,
  });
  onTestFinished(async () => void (await running.stop()));
  return { status: await running.exited, stderr: running.output.stderr };
}

it('finds snippets of each kind', () => {
  for (const found of [forNode, forBrowsers, declarations]) {
    expect(found.length).toBeGreaterThan(0);
  }
});

it.for(programs)('type-checks $place', (snippet) => {
  expect(typeErrors(snippet, [write(snippet)])).toEqual([]);
});

// In a .d.ts file, skipLibCheck would hide every error, not only this one.
it.for(declarations)('type-checks the declaration at $place', (snippet) => {
  const application = join(folder.path, 'server.ts');
  const errors = typeErrors(snippet, [write(snippet), application]);
  expect(errors.filter((text) => !/Duplicate ident/.test(text))).toEqual([]);
});

it('has a declaration that makes clients refuse other keys', () => {
  const { code } = declarations.find(({ code }) => code.includes('FlagKey'))!;
  const use = {
    place: 'use:0',
    language: 'ts',
    code: `client.getStringValue('checkout', '');
      client.getStringValue('dark-mode', '');`,
  };
  const files = [write(use), folder.write('openfeature.d.ts', code)];
  expect(typeErrors(use, files)).toEqual([
    expect.stringMatching(/^use:2: .*"dark-mode"/),
  ]);
});

it.for(forNode)('runs $place in Node, with no warning', async (snippet) => {
  expect(await runInNode(snippet)).toEqual({ status: 0, stderr: '' });
});

describeInBrowser('in a browser', (openPage) => {
  it.for(forBrowsers)('runs $place, with no warning', async (snippet) => {
    const url = await servePage(`
      import ${JSON.stringify(writeProgram(snippet))};
      document.title = 'done';`);
    const { page, errors } = await openPage();
    const warnings: string[] = [];
    page.on('console', (message) => {
      if (/warning|error/.test(message.type())) warnings.push(message.text());
    });
    await page.goto(url);
    await expect
      .poll(async () => errors.length > 0 || (await page.title()) === 'done')
      .toBe(true);
    expect([...errors, ...warnings]).toEqual([]);
  });
});

describe('a wrong snippet', () => {
  const wrong = (code: string) => ({ place: 'a.md:10', language: 'ts', code });

  it('is named by its line', () => {
    const snippet = wrong("\nawait client.getBooleanValue('dark-mode', 'no');");
    expect(typeErrors(snippet, [write(snippet)])).toEqual([
      expect.stringMatching(/^a\.md:12: .*'boolean'/),
    ]);
  });

  it('fails if its comment has another result', async () => {
    const snippet = wrong(
      "await client.getBooleanValue('dark-mode', false); // false",
    );
    expect(await runInNode(snippet)).toEqual({
      status: 1,
      stderr: expect.stringContaining('Error: Got true'),
    });
  });
});
