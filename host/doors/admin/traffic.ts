import { OUTCOMES, type Outcome } from '../../../common/decision/mass.js';
import { readJson } from '../transport/json.js';
import type { Handler } from './control.js';

export interface Overview {
  outcomes: Record<Outcome, number>;
  /** A histogram of the time spent judging. */
  seconds: { bounds: readonly number[]; counts: number[] };
}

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
