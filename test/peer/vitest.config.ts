import { defineConfig } from 'vitest/config';

// Apart from the other suites, because it needs a program that CI does not have.
export default defineConfig({
  test: {
    include: ['test/peer/*.test.ts'],
    testTimeout: 300_000,
    hookTimeout: 60_000,
    expect: {
      requireAssertions: true,
      poll: { timeout: 20_000, interval: 20 },
    },
  },
});
