import { fuse, type Rule } from '../../../common/decision/combine.js';
import { abstains, score, weight } from '../../../common/decision/mass.js';
import type { Pattern } from './samples.js';

/** Nearest to 1 first, so that the smallest change wins a tie. */
const FACTORS = [1, 0.75, 1.25, 0.5, 1.5, 0.25, 2, 3, 0];
/** A weight is changed only on the word of this many labelled requests. */
const LEAST_VOTES = 10;
/** At 0.5 a request with no evidence would be restricted. */
const LOWEST_THRESHOLD = 0.55;
const PASSES = 3;

export interface Tuning {
  /** Each detection's whole weight: its plugin's times its own. */
  weights: Map<string, number>;
  restrict: number;
}

export interface Rates {
  honest: number;
  hostile: number;
  falsePositives: number;
  caught: number;
}

function scoreOf({ votes, count }: Pattern, weights: Tuning['weights'], rule: Rule): number {
  // A detection that is no longer configured has no say.
  const weighted = votes.map(([name, decision]) => weight(decision, weights.get(name) ?? 0));
  return score(
    fuse(
      weighted.filter((decision) => !abstains(decision)),
      count,
      rule,
    ),
  );
}

function ratesAt(scored: (Pattern & { score: number })[], threshold: number): Rates {
  const rates = { honest: 0, hostile: 0, falsePositives: 0, caught: 0 };
  for (const { honest, hostile, score: value } of scored) {
    rates.honest += honest;
    rates.hostile += hostile;
    if (value < threshold - 1e-12) continue;
    rates.falsePositives += honest;
    rates.caught += hostile;
  }
  return rates;
}

const scoring = (patterns: Pattern[], weights: Tuning['weights'], rule: Rule) =>
  patterns.map((pattern) => ({ ...pattern, score: scoreOf(pattern, weights, rule) }));

export function ratesOf(patterns: Pattern[], { weights, restrict }: Tuning, rule: Rule): Rates {
  return ratesAt(scoring(patterns, weights, rule), restrict);
}

/**
 * Searches weights one at a time, and for each the threshold. Within the budget, more catches are better
 * and then fewer false positives. Over it, only fewer false positives are. What gains nothing is not changed.
 */
export function fit(patterns: Pattern[], start: Tuning, rule: Rule, budget: number, floor: number): Tuning {
  const steps = Array.from({ length: 101 }, (_, step) => step / 100).filter(
    (value) => value >= LOWEST_THRESHOLD && value > floor,
  );
  const thresholds = [
    start.restrict,
    ...steps.sort((a, b) => Math.abs(a - start.restrict) - Math.abs(b - start.restrict)),
  ];
  const merit = ({ honest, falsePositives, caught }: Rates): number =>
    falsePositives > budget * honest ? -falsePositives : caught + 1 / (2 + falsePositives);

  let best = { ...start, merit: merit(ratesOf(patterns, start, rule)) };
  const consider = (weights: Tuning['weights'], candidates: number[]): void => {
    const scored = scoring(patterns, weights, rule);
    for (const restrict of candidates) {
      const value = merit(ratesAt(scored, restrict));
      if (value > best.merit) best = { weights, restrict, merit: value };
    }
  };
  const votesOf = (name: string): number =>
    patterns.reduce(
      (sum, { votes, honest, hostile }) => sum + (votes.some(([voter]) => voter === name) ? honest + hostile : 0),
      0,
    );
  const movable = [...start.weights].filter(([name, value]) => value > 0 && votesOf(name) >= LEAST_VOTES);

  // A weight touches one detection and the threshold touches them all, so weights are tried alone first.
  for (let pass = 0; pass <= PASSES; pass++) {
    if (pass > 0) consider(best.weights, thresholds);
    for (const [name, value] of movable) {
      for (const factor of FACTORS)
        consider(new Map(best.weights).set(name, value * factor), pass > 0 ? thresholds : [start.restrict]);
    }
  }
  return { weights: best.weights, restrict: best.restrict };
}

/** The upper end of a one-sided 95% interval for a share (Wilson, 1927). */
export function upperBound(hits: number, total: number): number {
  const z = 1.645;
  return total
    ? (hits + (z * z) / 2 + z * Math.sqrt((hits * (total - hits)) / total + (z * z) / 4)) / (total + z * z)
    : 1;
}
