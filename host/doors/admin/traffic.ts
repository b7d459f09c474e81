import { OUTCOMES } from '../../../common/decision/mass.js';
import { readJson } from '../transport/json.js';
import type { Handler, Overview } from './control.js';

function sum(a: Overview, b: Overview): Overview {
  return {
    outcomes: Object.fromEntries(
      OUTCOMES.map((name) => [name, a.outcomes[name] + b.outcomes[name]]),
    ) as Overview['outcomes'],
    seconds: {
      bounds: a.seconds.bounds,
      counts: a.seconds.counts.map((count, at) => count + (b.seconds.counts[at] ?? 0)),
    },
  };
}

export const trafficRoutes: Record<string, Handler> = {
  'GET /overview': async ({ pool }) => ({ body: (await pool.all('overview')).reduce(sum) }),
  'POST /try': async ({ pool }, request) => ({ body: await pool.any('dryRun', await readJson(request, 1 << 20)) }),
};
