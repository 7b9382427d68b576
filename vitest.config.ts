import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

const suites = {
  default: [
    'packages/*/src',
    'test/e2e',
    'test/faults',
    'test/reference',
    'test/docs',
  ],
  conformance: ['test/conformance'],
  interop: ['test/interop'],
  install: ['test/install'],
  samples: ['test/samples'],
  deploy: ['test/deploy'],
};

export default defineConfig({
  test: {
    // Most tests wait on servers, so even a small machine runs several files.
    maxWorkers: Math.max(3, availableParallelism() - 1),
    projects: Object.entries(suites).map(([name, folders]) => ({
      test: {
        name,
        include: folders.map((folder) => `${folder}/**/*.test.ts`),
        testTimeout: 60_000,
        hookTimeout: 60_000,
        // Real servers can miss a timeout on a busy runner. The report names retries.
        retry: process.env.CI ? 1 : 0,
        expect: {
          requireAssertions: true,
          poll: { timeout: 20_000, interval: 20 },
        },
        // Node runs the built packages as they are, as it does for users.
        server: { deps: { external: [/\/packages\/[^/]+\/dist\//] } },
      },
    })),
  },
});
