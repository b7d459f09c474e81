import type { Outcome } from '../../../common/decision/mass.js';

export interface Scored {
  score: number;
  outcome: Outcome;
  hostile: boolean;
}

/** How well some scores tell the hostile events from the honest ones. */
export interface Quality {
  /** The chance that a hostile event scores above an honest one. A tie counts as half. */
  auc: number;
  /** The share of the hostile events that score above all but 1% of the honest ones. */
  caught: number;
  /** How far the scores lie from the shares that were hostile, on average over ten bands of score. */
  calibrationError: number;
  /** The mean squared error of the scores, as probabilities. */
  brier: number;
  restricted: { honest: number; hostile: number };
  suspected: { honest: number; hostile: number };
}

const FALSE_ALARMS = 0.01;
const BANDS = 10;

/** How many of the sorted values are less than this one, or with `orEqual` no greater. */
function countBelow(sorted: Float64Array, value: number, orEqual: boolean): number {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((sorted[middle] as number) < value || (orEqual && sorted[middle] === value)) low = middle + 1;
    else high = middle;
  }
  return low;
}

export function qualityOf(all: Scored[]): Quality {
  const scoresOf = (side: boolean): Float64Array =>
    Float64Array.from(
      all.filter(({ hostile }) => hostile === side),
      ({ score }) => score,
    ).sort();
  const [honest, hostile] = [scoresOf(false), scoresOf(true)];
  const wins =
    hostile.reduce((sum, score) => sum + countBelow(honest, score, false) + countBelow(honest, score, true), 0) / 2;
  const cut = honest[honest.length - 1 - Math.floor(honest.length * FALSE_ALARMS)] as number;
  const excess = new Array<number>(BANDS).fill(0);
  for (const { score, hostile } of all) {
    const band = Math.min(BANDS - 1, Math.floor(score * BANDS));
    excess[band] = (excess[band] as number) + score - Number(hostile);
  }
  const withOutcome = (wanted: Outcome): Quality['restricted'] => {
    const some = all.filter(({ outcome }) => outcome === wanted);
    const count = some.filter((one) => one.hostile).length;
    return { honest: some.length - count, hostile: count };
  };
  return {
    auc: wins / honest.length / hostile.length,
    caught: 1 - countBelow(hostile, cut, true) / hostile.length,
    calibrationError: excess.reduce((sum, amount) => sum + Math.abs(amount), 0) / all.length,
    brier: all.reduce((sum, one) => sum + (one.score - Number(one.hostile)) ** 2, 0) / all.length,
    restricted: withOutcome('restricted'),
    suspected: withOutcome('suspected'),
  };
}

/** By how many standard errors an AUC lies above that of a coin (Mann and Whitney). */
export const aboveChance = (auc: number, honest: number, hostile: number): number =>
  (auc - 0.5) / Math.sqrt((honest + hostile + 1) / (12 * honest * hostile));
