// A learned model is a sum of log-odds, and each of its terms is cast as a vote. Dempster's rule adds the weights of
// evidence of votes. The base rate's vote leaves nothing unknown, so the fused score is the logistic function of that sum.
import { combine } from '../../common/decision/combine.js';
import {
  abstains,
  accept,
  isFlagged,
  type Outcome,
  outcome,
  restrict,
  score,
  type Thresholds,
} from '../../common/decision/mass.js';
import type { ModelSettings, Points } from '../config/learned.js';
import type { Vote } from './types.js';
import { nameOf, weighted } from './verdict.js';

/** Stands for the plugin in a model's votes. No ref has brackets. */
export const LEARNED = '(learned)';
/** The vote that keeps a verdict as strict as the votes that the model knows nothing of. Its tags name those. */
export const UNSEEN = 'unseen';
/** The start of the labels that a model may read. */
export const MEASURE = 'measure.';

/** A vote of 0.99 or more is an order, such as an allow list's, and no evidence to be weighed again. */
const ORDER = -Math.log(0.01) - 1e-9;
/** Past this a strength rounds to certainty, which no other vote could move. */
const MAX_WEIGHT = 30;

export const isLearned = ({ plugin }: Vote): boolean => plugin === LEARNED;
export const logistic = (logOdds: number): number => 1 / (1 + Math.exp(-logOdds));

/** A vote's weight of evidence: above 0 against the event, and below 0 for it. */
export function evidenceOf(vote: Vote): number {
  const { accepted, restricted, unknown } = weighted(vote);
  return Math.log(restricted + unknown) - Math.log(accepted + unknown);
}

/** A failure's vote and a rate limit's say nothing of how likely an event is to be hostile. */
export const isLearnable = (vote: Vote): boolean =>
  vote.error === undefined && !vote.retryAfter && Math.abs(evidenceOf(vote)) < ORDER;

/** How far a value lies from one point to the next, from 0 to 1. Large values count by their logarithm. */
export function along(value: number, from: number, to: number): number {
  return Math.min(1, Math.max(0, (Math.asinh(value) - Math.asinh(from)) / (Math.asinh(to) - Math.asinh(from))));
}

function weightAt(points: Points, value: number): number {
  const next = points.findIndex(([at]) => at > value);
  if (next <= 0) return points.at(next)?.[1] as number;
  const [[from, low], [to, high]] = [points[next - 1], points[next]] as [Points[number], Points[number]];
  return low + (high - low) * along(value, from, to);
}

export const numberIn = (text: string | undefined): number | undefined =>
  text?.trim() && Number.isFinite(Number(text)) ? Number(text) : undefined;

function voteOf(detection: string, logOdds: number): Vote {
  const strength = -Math.expm1(-Math.min(MAX_WEIGHT, Math.abs(logOdds)));
  return { plugin: LEARNED, detection, decision: (logOdds > 0 ? restrict : accept)(strength), weight: 1, tags: [] };
}

/** What a model adds to a verdict. A shadow's votes have the weight 0, and it gives the outcome that they would bring. */
export interface Learned {
  votes: Vote[];
  shadow?: { outcome: Outcome; disagrees: boolean };
}

export class Model {
  readonly #settings: ModelSettings;
  readonly #votes: Map<string, Points>;
  readonly #measures: [name: string, Points][];
  readonly #kinds: [name: string, Map<string, number>][];

  constructor(settings: ModelSettings) {
    this.#settings = settings;
    this.#votes = new Map(Object.entries(settings.votes));
    this.#measures = Object.entries(settings.measures);
    this.#kinds = Object.entries(settings.kinds).map(([name, kinds]) => [name, new Map(Object.entries(kinds))]);
  }

  /**
   * The least score that the model may give, or undefined if it has no say. It cannot know better than a vote of a kind
   * or a strength that it never met: those keep the outcome that they would bring by themselves.
   */
  floorFor(opinions: readonly Vote[], thresholds: Thresholds): number | undefined {
    if (this.#settings.flagged_only && !isFlagged(outcome(combine(opinions.map(weighted)), thresholds)))
      return undefined;
    const theirs = combine(this.#unseenAmong(opinions).map(weighted));
    const result = outcome(theirs, thresholds);
    if (result === 'restricted' || result === 'trusted') return undefined;
    return result === 'suspected' ? score(theirs) : 0;
  }

  judge(cast: Iterable<Vote>, labels: ReadonlyMap<string, string>, thresholds: Thresholds): Learned | undefined {
    const opinions = [...cast].filter((vote) => !abstains(weighted(vote)));
    const floor = this.floorFor(opinions, thresholds);
    if (floor === undefined) return undefined;

    const rate = logistic(this.#settings.base);
    const base = { ...voteOf('base-rate', 0), decision: { accepted: 1 - rate, restricted: rate, unknown: 0 } };
    const votes = [
      base,
      ...this.#terms(opinions, labels).flatMap(([name, logOdds]) => (logOdds ? voteOf(name, logOdds) : [])),
    ];
    if (floor > 0) {
      // This gives floor + (1 − floor) × the model's own probability, and so keeps the order among such events.
      const sum = [...opinions, ...votes].reduce((total, vote) => total + evidenceOf(vote), 0);
      const lift = voteOf(UNSEEN, Math.log1p(floor * Math.exp(-sum)) - Math.log1p(-floor));
      votes.push({ ...lift, tags: this.#unseenAmong(opinions).map(nameOf) });
    }
    if (!this.#settings.shadow) return { votes };

    const [live, shadow] = [opinions, [...opinions, ...votes]].map((some) =>
      outcome(combine(some.map(weighted)), thresholds),
    ) as [Outcome, Outcome];
    const disagrees = live !== shadow && (isFlagged(live) || isFlagged(shadow));
    const tags = disagrees ? [`learned:would-be-${shadow}`] : [];
    return {
      votes: votes.map((vote) => ({ ...vote, weight: 0, tags: vote === base ? tags : [] })),
      shadow: { outcome: shadow, disagrees },
    };
  }

  #unseenAmong(opinions: readonly Vote[]): Vote[] {
    return opinions.filter(
      (vote) => !isLearnable(vote) || evidenceOf(vote) > (this.#votes.get(nameOf(vote))?.at(-1)?.[0] ?? -Infinity),
    );
  }

  #terms(opinions: readonly Vote[], labels: ReadonlyMap<string, string>): [name: string, logOdds: number][] {
    const terms: [string, number][] = [];
    for (const vote of opinions) {
      const points = isLearnable(vote) && this.#votes.get(nameOf(vote));
      if (points) terms.push([nameOf(vote), weightAt(points, evidenceOf(vote))]);
    }
    for (const [name, points] of this.#measures) {
      const value = numberIn(labels.get(MEASURE + name));
      if (value !== undefined) terms.push([name, weightAt(points, value)]);
    }
    for (const [name, kinds] of this.#kinds) terms.push([name, kinds.get(labels.get(MEASURE + name) ?? '') ?? 0]);
    return terms;
  }
}
