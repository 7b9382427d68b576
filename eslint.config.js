import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import typescript from 'typescript-eslint';

const source = 'packages/*/src/**/*.{ts,tsx}';
const tests = '**/*.test.ts';

/** The relay's folders, each with those that it may import. */
const layers = {
  documents: [],
  outbound: [],
  options: ['documents'],
  diagnostics: ['options', 'environments'],
  environments: ['options', 'documents'],
  sources: ['options', 'documents', 'outbound', 'environments'],
  stores: ['options', 'documents'],
  cache: ['options', 'documents', 'environments', 'stores'],
  listeners: ['options', 'documents'],
  admin: ['options', 'documents', 'environments', 'stores'],
  http: ['options', 'environments', 'listeners', 'admin'],
  grpc: ['options', 'environments', 'listeners'],
  notifiers: ['options', 'environments', 'outbound', 'diagnostics'],
  events: [
    'options',
    'documents',
    'environments',
    'outbound',
    'stores',
    'diagnostics',
    'notifiers',
    'http',
  ],
};

/**
 * @param {string} folder
 * @param {{ regex: string, message: string }[]} patterns
 * @returns {import('eslint').Linter.Config}
 */
function forbid(folder, patterns) {
  return {
    files: [`packages/${folder}/**/*.ts`],
    ignores: [tests],
    rules: { 'no-restricted-imports': ['error', { patterns }] },
  };
}

const noNode = { regex: '^node:', message: 'This code also runs in browsers.' };
const noPackages = {
  regex: '^@flagrelay/|/(core|client|proxy)/src/',
  message: 'Core and client import no other package.',
};

export default defineConfig(
  { ignores: ['**/dist/'] },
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
  forbid('core', [noNode, noPackages]),
  forbid('client', [noNode, noPackages]),
  Object.entries(layers).map(([layer, allowed]) => {
    const others = [...Object.keys(layers), 'cli'].filter(
      (other) => other !== layer && !allowed.includes(other),
    );
    return forbid(`proxy/src/${layer}`, [
      {
        regex: `^(\\.\\./)+((${others.join('|')})/|relay\\.ts)`,
        message: `${layer} may import: ${allowed.join(', ') || 'no folder'}. relay.ts wires the rest.`,
      },
    ]);
  }),
);
