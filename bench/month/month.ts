import { isFlagged } from '../../common/decision/mass.js';
import { engineOf, startHost } from '../../host/host.js';
import { pull } from '../../host/judge/verdict.js';
import type { Row, Section } from '../support/measure.js';
import { builtin } from '../support/rig.js';
import { ATTACKS } from './attacks.js';
import { honestMonth } from './honest.js';
import { DAY, START, World } from './world.js';

const SEED = 7;
const EPISODES = 10;

const percent = (part: number, whole: number): string =>
  `${((100 * part) / (whole || 1)).toFixed(part / whole < 0.1 && part > 0 ? 2 : 0)}%`;

class Tally {
  events: number = 0;
  flagged: number = 0;
  restricted: number = 0;
  /** By detection: the events that it voted against. */
  readonly votes = new Map<string, number>();
}

/** A simulated month. Its rates describe these made-up people, and say little about any real site's. */
export const month: Section = async () => {
  const world = new World(SEED);
  const users = honestMonth(world);
  for (const [attack, play] of Object.entries(ATTACKS)) {
    for (let episode = 0; episode < EPISODES; episode++) {
      world.mark = { attack };
      play(world, START + (2 + world.random() * 20) * DAY, world.stranger(), world.pick(users));
    }
  }

  const host = await startHost(
    { plugin: ['traffic', 'account', 'payment', 'domain', 'agent'].map((ref) => builtin(ref)) },
    { scratch: true },
  );
  const tallies = new Map<string, Tally>();
  for (const { attack, ...event } of world.happenings.sort((a, b) => a.time - b.time)) {
    const { outcome, votes } = await host.evaluate(event);
    await engineOf(host).idle();
    const group = attack ?? `honest ${event.action ?? 'request'}`;
    const tally = tallies.get(group) ?? new Tally();
    tallies.set(group, tally);
    tally.events++;
    if (!isFlagged(outcome)) continue;
    tally.flagged++;
    if (outcome === 'restricted') tally.restricted++;
    for (const vote of votes.filter((one) => pull(one) > 0)) {
      const name = `${vote.plugin}/${vote.detection}`;
      tally.votes.set(name, (tally.votes.get(name) ?? 0) + 1);
    }
  }

  const groups = [...tallies].sort(
    ([a], [b]) => Number(b.startsWith('honest')) - Number(a.startsWith('honest')) || a.localeCompare(b),
  );
  const byGroup = groups.map(
    ([group, { events, flagged, restricted }]): Row => ({
      measure: `simulated: ${group} (${events} events)`,
      result: `${percent(flagged, events)} flagged, ${percent(restricted, events)} restricted`,
    }),
  );
  const names = [...new Set(groups.flatMap(([, tally]) => [...tally.votes.keys()]))].sort();
  const byDetection = names.map((name): Row => {
    const highest = (honest: boolean): string => {
      const rates = groups
        .filter(([group]) => group.startsWith('honest') === honest)
        .map(([group, { votes, events }]) => ({ group, events, hits: votes.get(name) ?? 0 }));
      const [top] = rates.sort((a, b) => b.hits / b.events - a.hits / a.events);
      return top?.hits ? `${percent(top.hits, top.events)} of ${top.group}` : 'none';
    };
    return { measure: `simulated: ${name}`, result: `catches ${highest(false)}; false positives: ${highest(true)}` };
  });
  return [...byGroup, ...byDetection];
};
