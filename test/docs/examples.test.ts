// Runs the examples in README.md and docs/. Comment lines straight under a
// `curl` or `flagrelay` command are its whole output.
import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { compile, DocumentError, isObject } from '@flagrelay/core';
import { describe, expect, it, onTestFinished } from 'vitest';
import { parseFile } from '../../packages/proxy/src/documents/parse.ts';
import { defaultDocumentLimits } from '../../packages/proxy/src/documents/syntax.ts';
import { loadOptions } from '../../packages/proxy/src/options/load.ts';
import { buildOptionsShape } from '../../packages/proxy/src/options/shape.ts';
import { compileSnapshot } from '../../packages/proxy/src/sync/compile.ts';
import { admin, adminKey } from '../support/admin.ts';
import { launch, root, type Relay } from '../support/process.ts';
import {
  runCommand,
  startRelay,
  startUpstream,
  temporaryFolder,
} from '../support/relay.ts';
import { describeWith, findProgram } from '../support/requirements.ts';
import {
  anchorsOf,
  commandsOf,
  linksOf,
  pages,
  readPage,
  wordsOf,
} from './pages.ts';
import { exampleFlags, filesFor, variablesFor } from './sample-options.ts';

const blocks = pages
  .flatMap((page) => page.blocks)
  .filter(({ language }) => /^(ya?ml|json|toml)$/.test(language))
  .map((block) => {
    const name = `${block.place}.${block.language}`;
    const file = { name, bytes: Buffer.from(block.code) };
    const parsed = parseFile(file, defaultDocumentLimits);
    return { ...block, parsed, value: parsed.value };
  });

function flagsOf(document: unknown) {
  try {
    return compile(document);
  } catch (error) {
    const isNoDocument =
      error instanceof DocumentError &&
      /fits no|Expected a map/.test(error.message);
    if (isNoDocument) return undefined;
    throw error;
  }
}

/** Options are YAML whose keys are mostly sections, alone or in Helm's values. */
function optionsIn({ language, value }: (typeof blocks)[number]) {
  if (!language.startsWith('y') || !isObject(value)) return undefined;
  if (isObject(value.options)) return value.options;
  const keys = Object.keys(value);
  const sections = keys.filter((key) => key in buildOptionsShape().properties!);
  return sections.length * 2 >= keys.length ? value : undefined;
}

const documents = blocks.filter(({ value }) => flagsOf(value));
const options = blocks.filter(optionsIn);

const toRelay = /^curl .*\b(localhost|127\.0\.0\.1):805[01]\//;
const curlPages = pages
  .map((page) => ({
    name: page.name,
    commands: commandsOf(page).filter(({ line }) => toRelay.test(line)),
  }))
  .filter(({ commands }) => commands.length > 0);
const commands = pages
  .flatMap(commandsOf)
  .filter(({ line }) =>
    /^flagrelay (validate( --strict)?|eval|types) examples\//.test(line),
  );

it('finds examples of each kind', () => {
  for (const found of [documents, options, curlPages, commands]) {
    expect(found.length).toBeGreaterThan(1);
  }
});

it.for(documents)(
  'finds no problem in the flags at $place',
  async ({ parsed }) => {
    expect((await compileSnapshot(parsed)).problems).toEqual([]);
  },
);

it.for(options)('accepts the options at $place', async (block) => {
  // A fragment may leave the environments to the reader.
  const environments = { example: { source: { type: 'file', path: 'f.yml' } } };
  const folder = temporaryFolder(filesFor(block.code));
  const file = folder.write('options.json', {
    environments,
    ...optionsIn(block),
  });
  const variables = variablesFor(block.code);
  expect((await loadOptions({ file, variables })).warnings).toEqual([]);
});

it.for(commands)('runs $line', async ({ line, output }) => {
  const { status, stdout } = await runCommand(wordsOf(line, String).slice(1));
  expect(status).toBe(0);
  if (output) expect(stdout.trim()).toBe(output);
});

/** Every connection goes to `relay`, and every other address becomes `elsewhere`. */
function curl(line: string, relay: Relay, elsewhere: string) {
  const words = wordsOf(
    line.replace(/https?:\/\/(?!localhost:|127\.0\.0\.1:)[\w.:-]+/g, elsewhere),
    (name) => (name === 'ADMIN_KEY' ? adminKey : 'a-key'),
  );
  const running = launch(
    [
      ...['curl', '--disable', '--silent', '--show-error', '--include'],
      ...['--connect-to', `:8051:127.0.0.1:${relay.ports.diag}`],
      ...['--connect-to', `::127.0.0.1:${relay.ports.http}`],
      ...words.slice(1),
    ],
    { cwd: relay.folder.path },
  );
  onTestFinished(async () => void (await running.stop()));
  return running;
}

describeWith({ curl: findProgram('curl') }, 'the curl examples', () => {
  // One relay for each page, as `npm start` runs it, so that edits build on each other.
  it.for(curlPages)('succeed in $name', async ({ commands }) => {
    const lines = commands.map(({ line }) => line).join('\n');
    const id =
      /\/(?:env|environments|hook)\/([\w-]+)/.exec(lines)?.[1] ?? 'default';
    const elsewhere = await startUpstream((_, response) => response.end());
    const relay = await startRelay({
      files: { 'flags.yml': exampleFlags },
      options: {
        admin,
        environments: { [id]: { source: { type: 'file', path: 'flags.yml' } } },
      },
    });
    for (const { line, output } of commands) {
      const running = curl(line, relay, elsewhere.url);
      const [head] = await running.waitFor(/^HTTP[^]*?\r\n\r\n/);
      const isStream = head.includes('text/event-stream');
      if (!isStream) expect(await running.exited, line).toBe(0);
      const body = running.output.stdout.slice(head.length).trim();
      expect(head, `${line}\n${body}`).toMatch(/^\S+ 2\d\d/);
      if (output && !isStream && !line.includes(' | '))
        expect(body, line).toBe(output);
    }
  });
});

describe('links', () => {
  const linking = pages.filter((page) => linksOf(page).length > 0);
  it.for(linking)('resolve in $name', (page) => {
    const broken = linksOf(page).filter((link) => {
      const [path, anchor] = decodeURI(link).split('#');
      const target = path ? join(dirname(page.name), path) : page.name;
      if (!existsSync(join(root, target))) return true;
      if (!anchor || !target.endsWith('.md')) return false;
      return !anchorsOf(readPage(target)).has(anchor);
    });
    expect(broken).toEqual([]);
  });
});
