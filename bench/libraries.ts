import { FUEL_FOR_BODIES } from '../host/build/advice.js';
import { packagePath } from '../host/system/paths.js';
import { openBench } from '../host/testing/bench.js';
import { setupFor } from '../host/testing/project.js';
import { compiled } from '../host/testing/running.js';
import { BODY, CHEAP_CALLS, COSTLY_CALLS } from './support/library-inputs.js';
import type { Row, Section } from './support/measure.js';

/** The ticks of one call to each well-known library. They do not depend on the machine. */
export const libraries: Section = async () => {
  const file = packagePath('test', 'fixtures', 'libraries.ts');
  const rows: Row[] = [];
  for (const engine of ['starlingmonkey', 'quickjs'] as const) {
    const setup = {
      ...setupFor(file, { engine, limits: { fuel: FUEL_FOR_BODIES } }),
      sha256: await compiled(file, engine),
    };
    const bench = await openBench(setup, () => Response.json({ id: 'cus_1' }));
    for (const [what, [name, input, body = BODY]] of Object.entries({ ...CHEAP_CALLS, ...COSTLY_CALLS })) {
      bench.usage.clear();
      const labels = { call: JSON.stringify([name, input]) };
      const { votes } = await bench.engine.evaluate({ method: 'POST', url: '/', body, labels });
      const ticks = `${((bench.usage.get('libraries')?.ticks ?? 0) / 1e6).toFixed(1)} million ticks`;
      rows.push({ measure: `${engine}, ${name}: ${what}`, result: votes[0]?.error ?? ticks });
    }
  }
  return rows;
};
