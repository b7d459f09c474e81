import { STATES } from '../../config/api.js';
import type { Backend } from '../backend.js';
import { rounded } from '../votes.js';
import type { State } from './pipeline.js';

const DAY_MS = 86_400_000;
const KEPT_MS = 400 * DAY_MS;
const RECENT_MS = 7 * DAY_MS;
const SETTLED_AFTER = 5;
const RARE_TRANSITION = 0.1;

const NAMES: Record<State, string> = {
  A: 'a clear threat',
  B: 'highly anomalous',
  C: 'too little known to judge',
  D: 'a case of conflicting signals',
  E: 'known and safe',
  F: 'of mixed standing',
};

interface Seen {
  state: State;
  changedAt?: number;
}

function summary(state: State, count: number, changed: boolean): string {
  if (count === 1) return `This is the first check of this domain, and it is ${NAMES[state]}.`;
  return `This domain has been checked ${count} times, ${changed ? 'changed state within the last 7 days, and is now' : 'has been stable, and is'} ${NAMES[state]}.`;
}

/**
 * Notes this observation in the tenant's history, and returns the reply's `temporal_state`. Give `url` if the state is
 * that URL's own. It is then compared with that URL's past, and the domain's state and cohort stay as they were.
 */
export async function observe(
  backend: Backend,
  tenant: string,
  domain: string,
  state: State,
  url?: string,
): Promise<object> {
  const add = (amount: number, ...key: string[]): Promise<number> =>
    backend.state('history', [tenant, ...key], {
      name: 'increment',
      amount,
      duration: key[0] === 'count' ? KEPT_MS : 0,
    });
  const key = [tenant, 'seen', url ?? domain];
  const [stored, count] = await Promise.all([
    backend.state<string | undefined>('history', key, { name: 'get' }),
    add(1, 'count', domain),
  ]);
  const before: Seen | null = JSON.parse(stored ?? 'null');
  const moved = before !== null && before.state !== state;
  const seen: Seen = { state, changedAt: moved ? Date.now() : before?.changedAt };

  // Of two first checks at once only one can write, so they add one domain to a cohort.
  const onlyNew = Number(before === null);
  const write = { name: 'set', text: JSON.stringify(seen), amount: onlyNew, duration: KEPT_MS } as const;
  const wrote = await backend.state<boolean>('history', key, write);
  const leaves = moved && url === undefined;
  const joins = leaves || (before === null && wrote && url === undefined);
  // A first check is given no percentile, and needs only its own cohort.
  const cohorts = await Promise.all(
    STATES.map((each) =>
      before || each === state
        ? add(Number(joins && each === state) - Number(leaves && each === before.state), 'cohort', each)
        : 0,
    ),
  );
  const inState = Math.max(1, cohorts[STATES.indexOf(state)] ?? 0);
  const domains = Math.max(
    inState,
    cohorts.reduce((sum, size) => sum + Math.max(0, size), 0),
  );
  const transition = before && (await add(1, 'move', before.state, state)) / (await add(1, 'move', before.state));

  const changed = seen.changedAt !== undefined && Date.now() - seen.changedAt < RECENT_MS;
  const factors = [
    [changed, 1.5],
    [moved && transition !== null && transition < RARE_TRANSITION, 1.25],
    [state === 'A' && !changed && count > 1, 1.3],
    [state === 'E' && !changed && count >= SETTLED_AFTER, 0.95],
  ] as const;
  return {
    plain_english_summary: summary(state, count, changed),
    cohort_match_percentile: before && rounded((100 * inState) / domains, 1),
    observation_count: count,
    transition_prob: transition && rounded(Math.min(1, transition), 4),
    risk_multiplier: rounded(
      factors.reduce((product, [holds, factor]) => product * (holds ? factor : 1), 1),
      2,
    ),
    changed_quickly: changed,
  };
}
