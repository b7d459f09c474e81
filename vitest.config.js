import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const here = (path) => fileURLToPath(new URL(path, import.meta.url));

export default defineConfig({
  resolve: { alias: { 'credence/guest': here('guest/index.ts') } },
  test: {
    include: ['test/**/*.test.js'],
    globalSetup: 'test/support/setup.js',
    testTimeout: 120_000,
    hookTimeout: 180_000,
    maxWorkers: 2,
  },
});
