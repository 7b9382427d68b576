import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

const testsIn = (folder: string) => [`${folder}/**/*.test.ts`];

// docs/testing.md says what belongs in each suite.
const suites = {
  unit: {
    include: testsIn('packages/*/src'),
    exclude: testsIn('packages/proxy/src/stores'),
    // Loading the modules anew for each file would take as long as the tests.
    isolate: false,
  },
  integration: {
    include: testsIn('test/integration'),
    isolate: false,
    provide: { relaysInProcess: true },
  },
  // Only a process shows that a relay exits, or what survives a kill, so the
  // integration tests of that run here again. With another build, all of them do.
  e2e: {
    include: [
      ...testsIn('test/e2e'),
      process.env.TEST_RELAY_COMMAND
        ? 'test/integration/*.test.ts'
        : 'test/integration/{admin,collector,goff-streams,grpc,notifiers,relay-source}.test.ts',
    ],
  },
  stores: { include: testsIn('packages/proxy/src/stores') },
  browser: { include: testsIn('test/browser') },
  faults: {
    include: testsIn('test/faults'),
    exclude: testsIn('test/faults/fuzz'),
  },
  fuzz: {
    // A slow property test has a short run as a unit test, and a long one here.
    include: [
      ...testsIn('test/faults/fuzz'),
      'packages/*/src/**/rewrite.test.ts',
    ],
    provide: { longRuns: true },
  },
  reference: { include: testsIn('test/reference') },
  docs: { include: testsIn('test/docs') },
  conformance: { include: testsIn('test/conformance') },
  interop: { include: testsIn('test/interop') },
  install: { include: testsIn('test/install') },
  deploy: { include: testsIn('test/deploy') },
  samples: { include: testsIn('test/samples') },
};

export default defineConfig({
  test: {
    // Most tests wait on servers, so even a small machine runs several files.
    maxWorkers: Math.max(3, availableParallelism() - 1),
    projects: Object.entries(suites).map(([name, suite]) => ({
      test: {
        name,
        ...suite,
        testTimeout: 60_000,
        hookTimeout: 60_000,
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
