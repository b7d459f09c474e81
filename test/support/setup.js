import { compileFixtures } from './fixtures.js';
import { gatherMissing } from './missing.js';

/** Runs before any test. What it returns runs after the last. */
export default async function setup({ vitest }) {
  if (vitest.projects.every(({ name }) => name === 'quick')) process.env.CREDENCE_TEST_QUICK = '1';
  await compileFixtures([['puppet', 'quickjs']]);
  return gatherMissing();
}
