import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import typescript from 'typescript-eslint';

const source = 'packages/*/src/**/*.{ts,tsx}';
const tests = '**/*.test.ts';

/**
 * The relay's folders, each with those that it may import. Any other gets none.
 * A folder lists only folders that stand before it. All but the first may use `options`.
 */
const layers = {
  documents: [],
  options: ['documents'],
  outbound: [],
  limits: [],
  stores: ['documents'],
  environments: ['documents'],
  auth: ['documents', 'limits', 'environments'],
  sources: ['documents', 'outbound', 'environments'],
  sync: ['documents', 'stores', 'environments', 'sources'],
  management: ['documents', 'stores', 'environments', 'sync'],
  telemetry: ['environments', 'sources'],
  notifiers: ['outbound', 'environments', 'telemetry'],
  events: ['documents', 'outbound', 'stores', 'environments', 'telemetry'],
  server: ['documents', 'limits', 'environments', 'auth'],
  vendors: [
    'documents',
    'outbound',
    'environments',
    'auth',
    'sources',
    'server',
  ],
  api: ['environments', 'auth', 'management', 'events', 'server'],
};
/** These wire the others together, and may import any of them. */
const wiring = ['app', 'cli'];

/** The files that join each part's descriptors, and so may import these from later folders. */
const tables = {
  'options/{environment,offline,schema,load,events}': [
    'sources/table',
    'events/exporters/table',
    'vendors/configcat/proxy-options',
  ],
  'sources/table': ['vendors/[^/]+/source'],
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

/**
 * @param {string} folder
 * @param {string[]} exceptions Patterns of files, without their extension.
 * @returns {Ban}
 */
function otherLayers(folder, exceptions = []) {
  const allowed = [...(layers[folder] ?? [])];
  if (folder !== 'documents') allowed.push('options');
  const others = relayFolders.filter(
    (other) => other !== folder && !allowed.includes(other),
  );
  return {
    regex: `^(\\.\\./)+(?!(${exceptions.join('|')})\\.ts$)(${others.join('|')})/`,
    message: `${folder} may import: ${allowed.join(', ') || 'no folder'}. app/ wires the rest.`,
  };
}

const relayRules = [
  forbid('proxy', '*', {
    regex: '^\\./.*/',
    message: 'Top-level files import no folder.',
  }),
  forbid('proxy', 'app/**/*', above(['cli'], 'The relay knows no command.')),
  ...relayFolders
    .filter((folder) => !wiring.includes(folder))
    .map((folder) => forbid('proxy', `${folder}/**/*`, otherLayers(folder))),
  ...Object.entries(tables).map(([files, exceptions]) =>
    forbid('proxy', files, otherLayers(files.split('/')[0], exceptions)),
  ),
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
