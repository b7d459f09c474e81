import { isFlagged } from '../../common/decision/mass.js';
import { assessmentOf } from '../../host/apis/agent-risk/scoring.js';
import { engineOf, startHost } from '../../host/host.js';
import type { Verdict } from '../../host/judge/types.js';
import { pull } from '../../host/judge/verdict.js';
import type { Row, Section } from '../support/measure.js';
import { builtin } from '../support/rig.js';
import { ATTACKS } from './attacks.js';
import { honestMonth } from './honest.js';
import { STORIES } from './stories.js';
import { DAY, START, World } from './world.js';

const SEED = 7;
const EPISODES = 10;
/** The most of an honest group that may be flagged, and the least of an attack. No honest event may be restricted. */
const FLAGGED = { honest: 0.03, attack: 0.3 };

const percent = (part: number, whole: number): string =>
  `${((100 * part) / (whole || 1)).toFixed(part / whole < 0.1 && part > 0 ? 2 : 0)}%`;

/** An agent's caller acts on the level and on a flag for its rate, and never sees the outcome. */
function outcomeForAgent(verdict: Verdict): Verdict['outcome'] {
  const { score } = assessmentOf(verdict, { intrinsic: 0.15, structural: 0.45, policy: 0.4 });
  return score > 55
    ? 'restricted'
    : score > 30 || verdict.tags.includes('flag:unusual-rate')
      ? 'suspected'
      : 'accepted';
}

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
  for (const [kind, plays] of Object.entries({ attack: ATTACKS, story: STORIES })) {
    for (const [name, play] of Object.entries(plays)) {
      for (let episode = 0; episode < EPISODES; episode++) {
        world.mark = { [kind]: name };
        play(world, START + (2 + world.random() * 20) * DAY, world.stranger(), world.pick(users));
      }
    }
  }

  const host = await startHost(
    { plugin: ['traffic', 'account', 'payment', 'domain', 'agent'].map((ref) => builtin(ref)) },
    { scratch: true },
  );
  const tallies = new Map<string, Tally>();
  for (const { attack, story, ...event } of world.happenings.sort((a, b) => a.time - b.time)) {
    const verdict = await host.evaluate(event);
    const outcome = event.action === 'agent' ? outcomeForAgent(verdict) : verdict.outcome;
    await engineOf(host).idle();
    if (story === '') continue;
    const group = attack ?? `honest ${story ?? event.action ?? 'request'}`;
    const tally = tallies.get(group) ?? new Tally();
    tallies.set(group, tally);
    tally.events++;
    if (!isFlagged(outcome)) continue;
    tally.flagged++;
    if (outcome === 'restricted') tally.restricted++;
    for (const vote of verdict.votes.filter((one) => pull(one) > 0)) {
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
      ...(group.startsWith('honest')
        ? { target: '≤ 3% and none', holds: flagged <= events * FLAGGED.honest && restricted === 0 }
        : { target: '≥ 30% flagged', holds: flagged >= events * FLAGGED.attack }),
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
