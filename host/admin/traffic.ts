import { SPANS, type Span } from '../record/history.js';
import type { Metric } from '../record/metrics.js';
import { Rejection, readJson } from '../transport/json.js';
import type { Handler, Overview } from './control.js';

/** A metric's sum over the workers, for each value of a label. */
function byLabel(workers: Metric[][], name: string, label: string): Map<string | number, number> {
  const sums = new Map<string | number, number>();
  for (const { value, labels } of workers.flat().flatMap((metric) => (metric.name === name ? metric.values : []))) {
    const key = labels[label];
    if (key !== undefined) sums.set(key, (sums.get(key) ?? 0) + value);
  }
  return sums;
}

function overviewOf(workers: Metric[][]): Overview {
  const buckets = byLabel(workers, 'credence_evaluation_seconds', 'le');
  return {
    outcomes: Object.fromEntries(byLabel(workers, 'credence_verdicts_total', 'outcome')) as Overview['outcomes'],
    seconds: {
      bounds: [...buckets.keys()].slice(0, -1).map(Number),
      counts: [...buckets.values()].map((upTo, at, all) => upTo - (all[at - 1] ?? 0)),
    },
  };
}

export const trafficRoutes: Record<string, Handler> = {
  'GET /overview': async ({ pool }) => ({ body: overviewOf(await pool.metrics()) }),
  async 'GET /overview/:span'({ pool }, _request, { span = '' }) {
    if (!Object.hasOwn(SPANS, span))
      throw new Rejection(404, `the span must be one of ${Object.keys(SPANS).join(', ')}`);
    return { body: await pool.any('history', span as Span) };
  },
  'POST /try': async ({ pool }, request) => ({ body: await pool.any('dryRun', await readJson(request, 1 << 20)) }),
};
