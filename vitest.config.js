import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import { ALONE, LongestFirst, SLOW } from './test/support/slow.js';

const resolve = { alias: { 'credence/guest': fileURLToPath(new URL('guest/index.ts', import.meta.url)) } };
const FIXTURES = 'test/support/fixtures.js';
const common = { setupFiles: 'test/support/hooks.js', testTimeout: 120_000, hookTimeout: 180_000 };

export default defineConfig({
  test: {
    globalSetup: 'test/support/setup.js',
    // One more than the cores that we count on, since many tests wait for a server.
    maxWorkers: 3,
    sequence: { sequencer: LongestFirst },
    // Files share a process where they can, since loading the host and compiling its Wasm takes longer than most of them.
    projects: [
      { name: 'alone', include: ALONE, globalSetup: FIXTURES },
      { name: 'slow', include: SLOW, exclude: ALONE, globalSetup: FIXTURES, isolate: false },
      { name: 'quick', include: ['test/**/*.test.js'], exclude: SLOW, isolate: false },
    ].map((project) => ({ resolve, test: { ...common, ...project } })),
  },
});
