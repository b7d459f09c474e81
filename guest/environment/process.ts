// For libraries that were written for Node. With no `versions.node`, those that have a way for browsers take it.
import { provide } from './connection.js';
import { enqueue } from './jobs.js';

provide({
  global: globalThis,
  process: {
    browser: true,
    // Libraries turn on what `node:crypto` has by this.
    version: 'v20.0.0',
    versions: {},
    env: { NODE_ENV: 'production' },
    argv: [],
    cwd: () => '/',
    nextTick: (job: (...values: unknown[]) => void, ...values: unknown[]) => enqueue(() => job(...values)),
    emitWarning: (warning: unknown) => console.warn(String(warning)),
  },
});
