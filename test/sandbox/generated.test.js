// `npm run bench -- components` runs many more seeds.
import { expect, test } from 'vitest';
import { MOST_CPU_MS, MOST_RESIDENT_MB, trial } from '../../bench/support/trial.js';
import { folder } from '../support/index.js';

const SEEDS = 21;

test('a generated component is refused, or stays within its limits, and a good plugin keeps its vote', async () => {
  const trials = [];
  for (let seed = 1; seed <= SEEDS; seed++) trials.push({ seed, ...(await trial(seed, folder()('odd.wasm'))) });
  const isOver = ({ cpuMs, residentMb, lostVotes }) =>
    cpuMs > MOST_CPU_MS || residentMb > MOST_RESIDENT_MB || lostVotes;
  expect(trials.filter(isOver)).toEqual([]);
  // A generator whose components were all invalid, or all harmless, would pass that too.
  const refusals = trials.flatMap(({ refused }) => refused ?? []);
  expect(refusals.filter((reason) => !/limit|trapped/.test(reason))).toEqual([]);
  expect(refusals.length).toSatisfy((count) => count > 2 && count < SEEDS - 4);
  expect(trials.filter(({ errors }) => errors.length > 0).length).toBeGreaterThan(2);
}, 600_000);
