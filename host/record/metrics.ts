import type { Judge } from '../judge/judge.js';
import { LEARNED } from '../judge/learned.js';
import type { Histogram } from '../judge/stats.js';

/** A metric in the JSON form from which prom-client sums the workers and writes the text format. */
export interface Metric {
  name: string;
  help: string;
  type: 'counter' | 'gauge' | 'histogram';
  aggregator: 'sum' | 'max';
  values: { value: number; labels: Record<string, string | number>; metricName?: string }[];
}

type Sample = [value: number, labels?: Record<string, string>];

export function metric(
  name: string,
  help: string,
  samples: Sample[],
  aggregator: Metric['aggregator'] = 'sum',
): Metric {
  const values = samples.map(([value, labels = {}]) => ({ value, labels }));
  return { name: `credence_${name}`, help, type: name.endsWith('_total') ? 'counter' : 'gauge', aggregator, values };
}

function histogram(shortName: string, help: string, { bounds, counts, sum }: Histogram): Metric {
  const name = `credence_${shortName}`;
  let total = 0;
  const buckets = counts.map((count, at) => {
    total += count;
    return { value: total, labels: { le: bounds[at] ?? '+Inf' }, metricName: `${name}_bucket` };
  });
  const totals = [
    { value: sum, labels: {}, metricName: `${name}_sum` },
    { value: total, labels: {}, metricName: `${name}_count` },
  ];
  return { name, help, type: 'histogram', aggregator: 'sum', values: [...buckets, ...totals] };
}

/** One worker's metrics. Every label comes from the config or a manifest, and none from a request. */
export function metricsOf(
  { stats, generation, pending }: Judge,
  state: { failures: number; problem?: string },
): Metric[] {
  const { outcomes, events, score, conflict, seconds } = stats;
  const detections = [...stats.detections.values()];
  const each = (key: 'calls' | 'seconds' | 'errors' | 'restricting' | 'accepting', extra: object = {}): Sample[] =>
    detections.map((one) => [one[key], { plugin: one.plugin, detection: one.detection, ...extra }]);
  const shadows = (key: 'compared' | 'disagreements'): Sample[] => [
    ...generation.shadows.map(({ plugin, comparison }): Sample => [comparison[key], { plugin: plugin.ref }]),
    ...(stats.learnedShadow.compared > 0 ? [[stats.learnedShadow[key], { plugin: LEARNED }] satisfies Sample] : []),
  ];
  return [
    metric(
      'verdicts_total',
      'Verdicts by outcome.',
      Object.entries(outcomes).map(([outcome, count]) => [count, { outcome }]),
    ),
    metric('blocked_total', 'Requests refused for their verdict or their partial body.', [[events.blocked]]),
    metric('banned_total', 'Requests refused because their client was banned.', [[events.banned]]),
    metric('overloaded_total', 'Requests that met a full queue.', [[events.overloaded]]),
    metric('relayed_total', "Requests that the proxy's relay took. Node's server took its others.", [[events.relayed]]),
    metric('malformed_total', 'Requests refused because their head was too large or ambiguous.', [[events.malformed]]),
    metric(
      'blind_total',
      'Requests whose body or client a setting kept from us.',
      Object.entries(stats.blind).map(([part, count]) => [count, { part }]),
    ),
    metric(
      'pending_requests',
      'Requests that wait for their body, or for their verdict.',
      Object.entries(pending).map(([queue, { size }]) => [size, { queue }]),
    ),
    histogram('score', 'Scores of verdicts.', score),
    histogram('conflict', 'Conflict among the votes of verdicts.', conflict),
    histogram('evaluation_seconds', 'Time spent judging an event.', seconds),
    metric('detection_calls_total', "Times that a detection's triggers fired.", each('calls')),
    metric('detection_seconds_total', 'Time spent in a detection, waits included.', each('seconds')),
    metric('detection_votes_total', 'Votes that did not abstain.', [
      ...each('restricting', { side: 'restrict' }),
      ...each('accepting', { side: 'accept' }),
    ]),
    metric('detection_errors_total', 'Calls that failed.', each('errors')),
    metric(
      'plugin_rested',
      'Whether a detection of the plugin is rested.',
      generation.plugins.map(({ plugin }) => [
        Number(plugin.health.some(({ restLeft }) => restLeft > 0)),
        { plugin: plugin.ref },
      ]),
      'max',
    ),
    metric('shadow_compared_total', 'Events that a shadow judged too.', shadows('compared')),
    metric('shadow_disagreements_total', 'Events whose outcome a shadow would change.', shadows('disagreements')),
    metric(
      'exclusion_uses_total',
      'Requests in which an exclusion kept something from a detection whose triggers fired.',
      generation.exclusions.all.map(({ id, settings: { detections: named, fields = [], routes = [] } }) => [
        stats.exclusionUses.get(id) ?? 0,
        { exclusion: id, detections: named.join(' '), fields: fields.join(' '), routes: routes.join(' ') },
      ]),
    ),
    metric(
      'llm_calls_total',
      "Agents' steps for the language model, by what came of them.",
      Object.entries(stats.llmCalls).map(([result, count]) => [count, { result }]),
    ),
    metric('feedback_dropped_total', 'Feedback dropped because too much was waiting.', [[events.feedbackDropped]]),
    metric('records_dropped_total', 'Verdicts that could not be recorded.', [[events.recordsDropped]]),
    metric('records_thinned_total', "Repeats of one client's verdict that were left out of the record.", [
      [events.recordsThinned],
    ]),
    metric('state_failures_total', 'Operations on state that the store could not do.', [[state.failures]]),
    metric('state_failing', 'Whether stateful detections cannot vote.', [[Number(state.problem !== undefined)]], 'max'),
    metric('resident_memory_bytes', 'Resident memory of the workers.', [[process.memoryUsage.rss()]]),
  ];
}

export async function renderMetrics(lists: Metric[][]): Promise<string> {
  const { AggregatorRegistry } = await import('prom-client');
  return AggregatorRegistry.aggregate(lists).metrics();
}
