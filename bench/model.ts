import { messageOf } from '../host/base/errors.js';
import { walk } from './support/fleet-walk.js';
import type { Section } from './support/measure.js';
import { inMemory } from './support/memory-changes.js';

const WALKS_A_ROUND = 40;
const STEPS = 25;

/** Compares a fleet in memory with its model. */
export const model: Section = async ({ rounds }) => {
  const walks = rounds * WALKS_A_ROUND;
  const faults: string[] = [];
  for (let seed = 1000; seed < 1000 + walks; seed++)
    await walk(seed, STEPS, inMemory()).catch((error) => faults.push(messageOf(error)));
  if (faults[0]) console.error(faults[0]);
  const measure = `${walks * STEPS} random steps on three hosts, in ${walks} walks`;
  return [{ measure, result: `${faults.length} walks left the model`, target: 'none', holds: faults.length === 0 }];
};
