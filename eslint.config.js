import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import typescript from 'typescript-eslint';

const source = 'packages/*/src/**/*.{ts,tsx}';
const tests = '**/*.test.ts';

/** The relay's folders, each with those that it may import. Any other gets none. */
const layers = {
  documents: [],
  outbound: [],
  options: ['documents', 'events'],
  diagnostics: ['options', 'environments'],
  environments: ['options', 'documents'],
  sources: ['options', 'documents', 'outbound', 'environments'],
  stores: ['options', 'documents'],
  cache: ['options', 'documents', 'environments', 'stores'],
  listeners: ['options', 'documents'],
  signing: ['options', 'documents'],
  admin: ['options', 'documents', 'environments', 'stores', 'cache'],
  http: ['options', 'environments', 'listeners', 'signing', 'admin', 'events'],
  grpc: ['options', 'environments', 'listeners'],
  notifiers: ['options', 'environments', 'outbound', 'diagnostics'],
  events: [
    'options',
    'documents',
    'environments',
    'outbound',
    'stores',
    'diagnostics',
  ],
  cli: [
    'options',
    'documents',
    'environments',
    'diagnostics',
    'listeners',
    'signing',
    'admin',
    'cache',
    'notifiers',
    'events',
    'outbound',
  ],
};

/** Each package, with those that it may import. Any other gets none. */
const packages = {
  'server-provider': ['core', 'client'],
  'web-provider': ['core', 'client'],
  proxy: ['core', 'client'],
  console: ['core'],
};
const onNode = ['server-provider', 'proxy'];

/** @typedef {{ regex: string, message: string }} Ban */

/**
 * @param {string} path
 * @returns {string[]}
 */
function foldersIn(path) {
  return readdirSync(join(import.meta.dirname, 'packages', path), {
    withFileTypes: true,
  })
    .filter((entry) => entry.isDirectory())
    .map(({ name }) => name);
}

/**
 * Bans imports in some files of a package, on top of the package's own bans.
 *
 * @param {string} name
 * @param {string} files
 * @param {...Ban} bans
 * @returns {import('eslint').Linter.Config}
 */
function forbid(name, files, ...bans) {
  const allowed = packages[name] ?? [];
  const patterns = [
    ...bans,
    {
      regex: `^@flagrelay/(?!(${allowed.join('|')})$)|^\\..*/(src|dist)/`,
      message: `${name} may import, by name: ${allowed.join(', ') || 'no package'}.`,
    },
  ];
  if (!onNode.includes(name)) {
    patterns.push({
      regex: '^node:',
      message: 'This code also runs in browsers.',
    });
  }
  return {
    files: [`packages/${name}/src/${files}.{ts,tsx}`],
    ignores: [tests],
    rules: { 'no-restricted-imports': ['error', { patterns }] },
  };
}

/**
 * @param {string[]} names Folders and files above the importing file.
 * @param {string} message
 * @returns {Ban}
 */
function above(names, message) {
  return { regex: `^(\\.\\./)+(${names.join('|')})(/|\\.ts$)`, message };
}

const formats = foldersIn('core/src/formats');
const coreTop = ['formats', 'flag-set', 'index'];
const coreRules = [
  forbid(
    'core',
    '{hashes,primitives}/**/*',
    above(
      [...coreTop, 'compiler', 'json-logic'],
      'Hashes and primitives know no document.',
    ),
  ),
  forbid(
    'core',
    '{compiler,json-logic}/**/*',
    above(coreTop, 'Shared code knows no format.'),
  ),
  ...formats.map((format) =>
    forbid(
      'core',
      `formats/${format}/**/*`,
      above(
        [...coreTop, ...formats.filter((other) => other !== format)],
        'Formats share code through compiler/, hashes/, json-logic/ and primitives/.',
      ),
    ),
  ),
];

const relayFolders = foldersIn('proxy/src');
const relayRules = [
  forbid('proxy', '!(relay)', {
    regex: '^\\./(.*/|relay\\.ts)',
    message: 'Beside relay.ts, top-level files import no folder.',
  }),
  ...relayFolders.map((folder) => {
    const allowed = layers[folder] ?? [];
    const others = relayFolders.filter(
      (other) => other !== folder && !allowed.includes(other),
    );
    if (folder !== 'cli') others.push('relay');
    const message = `${folder} may import: ${allowed.join(', ') || 'no folder'}. relay.ts wires the rest.`;
    return forbid('proxy', `${folder}/**/*`, above(others, message));
  }),
];

export default defineConfig(
  { ignores: ['**/dist/', 'packages/proxy/generated/'] },
  js.configs.recommended,
  {
    files: ['**/*.{ts,tsx}'],
    extends: [typescript.configs.recommended],
    rules: { 'no-eval': 'error', 'no-new-func': 'error', eqeqeq: 'error' },
  },
  {
    files: ['**/*.js'],
    languageOptions: { globals: { process: 'readonly' } },
  },
  {
    files: [source],
    ignores: [tests],
    extends: [typescript.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': [
        'error',
        { allowExpressions: true },
      ],
      '@typescript-eslint/consistent-type-assertions': [
        'error',
        { assertionStyle: 'never' },
      ],
      '@typescript-eslint/restrict-template-expressions': [
        'error',
        { allowNumber: true },
      ],
    },
  },
  foldersIn('.').map((name) => forbid(name, '**/*')),
  coreRules,
  relayRules,
);
