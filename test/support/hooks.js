// Runs before each test file. Most share a process, so each must leave it as it found it.
import { afterAll, afterEach, beforeEach, vi } from 'vitest';
import { clean, cleanups } from './cleanup.js';

beforeEach(() => {
  cleanups.scope = 'test';
});
afterEach(() => clean('test'));
afterAll(async () => {
  await clean('file');
  vi.useRealTimers().unstubAllEnvs().unstubAllGlobals().restoreAllMocks();
});
