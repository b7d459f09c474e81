import { fixture } from './index.js';

/** The fixture that makes whatever calls an event's label lists. */
export function reach({ ref = 'reach', engine = 'quickjs', hosts = [], permissions, ...more } = {}) {
  return {
    ref,
    path: fixture('reach', engine),
    config: { hosts },
    permissions: { state: true, env: ['CREDENCE_TEST_VALUE'], http: hosts, ...permissions },
    ...more,
  };
}

/** The results of the calls, or the vote's error. */
export async function call(host, calls, event = {}) {
  const { labels, votes } = await host.evaluate({ url: '/', labels: { calls: JSON.stringify(calls) }, ...event });
  return votes.find(({ error }) => error)?.error ?? JSON.parse(labels.results);
}
