import { expect } from 'vitest';
import { engineOf } from '../../host/host.js';

export const BROWSER = 'Mozilla/5.0 (X11; Linux x86_64; rv:130.0) Gecko/20100101 Firefox/130.0';
let tenants = 0;

/** A run of events in a tenant of its own, on a clock of its own. */
export function story(host) {
  const tenant = `story-${tenants++}`;
  let time = Date.UTC(2025, 0, 1);
  async function happen({ report, agent = BROWSER, ip = '192.0.2.1', ...event }) {
    time += 100;
    const labels = { ...event.labels, report };
    const verdict = await host.evaluate({ tenant, time, ip, headers: { 'user-agent': agent }, ...event, labels });
    await engineOf(host).idle();
    expect(verdict.votes.flatMap(({ error }) => error ?? [])).toEqual([]);
    return verdict;
  }
  return {
    happen,
    now: () => time,
    wait(seconds) {
      time += seconds * 1000;
    },
    /** The outcomes of a number of events, as runs: "5 accepted, 3 suspected". */
    async repeat(count, make) {
      const runs = [];
      for (let i = 0; i < count; i++) {
        const { outcome } = await happen(make(i));
        if (runs.at(-1)?.[1] === outcome) runs.at(-1)[0]++;
        else runs.push([1, outcome]);
      }
      return runs.map((run) => run.join(' ')).join(', ');
    },
  };
}

export const flagged = (outcome, tag) => ({ outcome, tags: expect.arrayContaining([tag]) });
