import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import { LongestFirst, SLOW } from './test/support/slow.js';

const resolve = { alias: { 'credence/guest': fileURLToPath(new URL('guest/index.ts', import.meta.url)) } };
const common = { setupFiles: 'test/support/hooks.js', testTimeout: 120_000, hookTimeout: 180_000 };

export default defineConfig({
  test: {
    globalSetup: 'test/support/setup.js',
    // One more than the cores that we count on, since many tests wait for a server.
    maxWorkers: 3,
    sequence: { sequencer: LongestFirst },
    projects: [
      { resolve, test: { ...common, name: 'slow', include: SLOW, globalSetup: 'test/support/fixtures.js' } },
      // Loading the host anew for each of these would take longer than most of them do.
      { resolve, test: { ...common, name: 'quick', include: ['test/**/*.test.js'], exclude: SLOW, isolate: false } },
    ],
  },
});
