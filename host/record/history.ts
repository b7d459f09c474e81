// What the record holds of a stretch of time. A store counts ids quickly, and reading documents is slow. So each bar's
// records are counted, and what they were is estimated from a sample.
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Outcome } from '../../common/decision/mass.js';
import { nameOf, pull } from '../judge/verdict.js';
import { idPrefix } from '../request/id.js';
import type { RecordStore } from '../store/store.js';
import type { Summary } from './summary.js';

const MINUTE = 60_000;
export const SPANS = {
  hour: { bars: 60, barMs: MINUTE },
  day: { bars: 48, barMs: 30 * MINUTE },
  week: { bars: 56, barMs: 180 * MINUTE },
};
export type Span = keyof typeof SPANS;

/** Up to this many records are all read. */
const SAMPLE = 3000;
const LEAST_OF_A_BAR = 20;
const LEADERS = 6;

type Outcomes = Record<Outcome, number>;
type Sampled = Summary & { weight?: number };

export interface Leader {
  name: string;
  count: number;
  /** For a search: no sampled verdict of its is later than this. */
  before: string;
}

export interface History {
  barMs: number;
  /** `before` is where a search for its verdicts starts. */
  bars: { time: number; before: string; outcomes: Outcomes }[];
  /** Among the suspected and the restricted. */
  leaders: Record<'clients' | 'paths' | 'detections', Leader[]>;
  isEstimate: boolean;
}

/** One at random from each of `size` equal stretches, in order. Even steps could fall in with a client's own rhythm. */
function ranksIn(count: number, size: number): number[] {
  const edge = (at: number): number => Math.floor((at * count) / size);
  return Array.from({ length: size }, (_, at) => edge(at) + Math.floor(Math.random() * (edge(at + 1) - edge(at))));
}

class Tally {
  readonly #all = new Map<string, Leader>();

  /** Bars come from the oldest to the newest. */
  add(name: string | undefined, count: number, before: string): void {
    if (name) this.#all.set(name, { name, count: count + (this.#all.get(name)?.count ?? 0), before });
  }

  get leaders(): Leader[] {
    const most = [...this.#all.values()].sort((a, b) => b.count - a.count).slice(0, LEADERS);
    return most.map((leader) => ({ ...leader, count: Math.round(leader.count) }));
  }
}

/** `horizon` sorts after each id that a store may still hold, and is too old. */
export async function historyOf(
  groups: { store: RecordStore; horizon: string }[],
  span: Span,
  now: number,
): Promise<History> {
  const { bars: length, barMs } = SPANS[span];
  const bars = Array.from({ length }, (_, at) => {
    const time = (Math.floor(now / barMs) - length + 1 + at) * barMs;
    return { time, before: idPrefix(time + barMs), outcomes: { trusted: 0, accepted: 0, suspected: 0, restricted: 0 } };
  });
  const parts = [];
  for (const bar of bars) {
    for (const { store, horizon } of groups) {
      const from = [idPrefix(bar.time), horizon].sort()[1] as string;
      parts.push({ bar, store, from, count: from < bar.before ? await store.count(from, bar.before) : 0 });
    }
    await nextTurn();
  }

  const total = parts.reduce((sum, { count }) => sum + count, 0);
  const [clients, paths, detections] = [new Tally(), new Tally(), new Tally()];
  let isEstimate = false;
  for (const { bar, store, from, count } of parts.filter((part) => part.count > 0)) {
    const size = Math.min(count, Math.max(LEAST_OF_A_BAR, Math.ceil((count * SAMPLE) / total)));
    for await (const documents of store.sample(from, bar.before, ranksIn(count, size))) {
      for (const document of documents) {
        const { outcome, client, path, action, votes = [], tags = [], weight = 1 }: Sampled = JSON.parse(document);
        const standsFor = (weight * count) / size;
        isEstimate ||= standsFor !== 1;
        bar.outcomes[outcome] += standsFor;
        if (outcome !== 'suspected' && outcome !== 'restricted') continue;
        clients.add(client, standsFor, bar.before);
        paths.add(path ?? action, standsFor, bar.before);
        // A banned client's request has no votes, and only the tag that says so.
        for (const name of votes.length > 0 ? votes.filter((vote) => pull(vote) > 0).map(nameOf) : tags)
          detections.add(name, standsFor, bar.before);
      }
      await nextTurn();
    }
  }
  for (const { outcomes } of bars)
    for (const name of Object.keys(outcomes) as Outcome[]) outcomes[name] = Math.round(outcomes[name]);
  return {
    barMs,
    bars,
    isEstimate,
    leaders: { clients: clients.leaders, paths: paths.leaders, detections: detections.leaders },
  };
}
