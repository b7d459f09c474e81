import { abstains, isFlagged, type Outcome } from '../../../common/decision/mass.js';
import type { Evidence } from '../../../common/places.js';
import { detached } from '../../base/text.js';
import type { Verdict } from '../../judge/types.js';
import { nameOf } from '../../judge/verdict.js';
import type { Judged } from './replay.js';

const TOP = 10;
/** Past this many clients the less notable half is forgotten, so their counts become lower bounds. */
const MAX_CLIENTS = 20_000;
/** Places first seen after this many are not listed. */
const MAX_PLACES = 5000;
const TOP_PLACES = 50;
const MAX_PERIODS = 120;
const SCORE_BINS = 20;

type Outcomes = Record<Outcome, number>;

export interface Tallied {
  requests: number;
  suspected: number;
  restricted: number;
}

export interface Findings {
  outcomes: Outcomes;
  /** `requests` counts those on which the detection had an opinion. */
  detections: (Tallied & { detection: string; errors: number })[];
  /** Where detections matched, each with the first excerpt from there. */
  places: (Tallied & { detection: string; place: string; excerpt?: string })[];
  clients: (Tallied & { client: string })[];
  /** Requests by score, in equal bins from 0 to 1. */
  scores: number[];
  timeline: { periodMs: number; periods: (Outcomes & { start: number })[] };
}

const noOutcomes = (): Outcomes => ({ trusted: 0, accepted: 0, suspected: 0, restricted: 0 });

function count(tally: Tallied, outcome: Outcome): void {
  tally.requests++;
  if (isFlagged(outcome)) tally[outcome]++;
}

function byConcern(a: Tallied, b: Tallied): number {
  return b.restricted - a.restricted || b.suspected - a.suspected || b.requests - a.requests;
}

/** Sums up a replay in bounded memory. */
export class Report {
  readonly #outcomes = noOutcomes();
  readonly #detections = new Map<string, Findings['detections'][number]>();
  readonly #places = new Map<string, Findings['places'][number]>();
  #clients = new Map<string, Findings['clients'][number]>();
  readonly #scores: number[] = new Array(SCORE_BINS).fill(0);
  #periods = new Map<number, Outcomes>();
  #periodMs: number = 1000;

  add({ event, verdicts }: Judged, client: string | undefined): void {
    const { outcome, score, votes } = verdicts[0] as Verdict;
    this.#outcomes[outcome]++;
    const bin = Math.min(SCORE_BINS - 1, Math.floor(score * SCORE_BINS + 1e-9));
    this.#scores[bin] = (this.#scores[bin] as number) + 1;
    this.#period(event.time)[outcome]++;
    for (const vote of votes) {
      if (abstains(vote.decision) && !vote.error) continue;
      const detection = nameOf(vote);
      const tally = this.#detections.get(detection) ?? {
        detection,
        requests: 0,
        suspected: 0,
        restricted: 0,
        errors: 0,
      };
      this.#detections.set(detection, tally);
      if (vote.error) tally.errors++;
      if (!abstains(vote.decision)) count(tally, outcome);
      for (const evidence of vote.evidence ?? []) this.#addPlace(detection, evidence, outcome);
    }
    if (client) count(this.#client(client), outcome);
  }

  findings(): Findings {
    const periods = [...this.#periods].map(([start, outcomes]) => ({ start, ...outcomes }));
    return {
      outcomes: this.#outcomes,
      detections: [...this.#detections.values()].sort(byConcern),
      places: [...this.#places.values()].sort(byConcern).slice(0, TOP_PLACES),
      clients: [...this.#clients.values()].sort(byConcern).slice(0, TOP),
      scores: this.#scores,
      timeline: { periodMs: this.#periodMs, periods: periods.sort((a, b) => a.start - b.start) },
    };
  }

  #addPlace(detection: string, { field, excerpt }: Evidence, outcome: Outcome): void {
    const key = `${detection} ${field}`;
    if (!this.#places.has(key) && this.#places.size < MAX_PLACES)
      this.#places.set(key, { detection, place: detached(field), excerpt, requests: 0, suspected: 0, restricted: 0 });
    const tally = this.#places.get(key);
    if (tally) count(tally, outcome);
  }

  #client(address: string): Tallied {
    const known = this.#clients.get(address);
    if (known) return known;
    if (this.#clients.size >= MAX_CLIENTS) {
      const kept = [...this.#clients.values()].sort(byConcern).slice(0, MAX_CLIENTS / 2);
      this.#clients = new Map(kept.map((tally) => [tally.client, tally]));
    }
    const tally = { client: detached(address), requests: 0, suspected: 0, restricted: 0 };
    this.#clients.set(tally.client, tally);
    return tally;
  }

  /** Periods double in length whenever there are too many. */
  #period(time: number): Outcomes {
    while (this.#periods.size > MAX_PERIODS) {
      const finer = this.#periods;
      this.#periods = new Map();
      this.#periodMs *= 2;
      for (const [start, outcomes] of finer) {
        const merged = this.#at(start);
        for (const outcome of Object.keys(outcomes) as Outcome[]) merged[outcome] += outcomes[outcome];
      }
    }
    return this.#at(time);
  }

  #at(time: number): Outcomes {
    const start = time - (time % this.#periodMs);
    const outcomes = this.#periods.get(start) ?? noOutcomes();
    this.#periods.set(start, outcomes);
    return outcomes;
  }
}
