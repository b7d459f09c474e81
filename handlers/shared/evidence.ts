import { type Decision, type Output, restrict } from 'credence/guest';

export const MINUTE = 60;
export const HOUR = 3600;
export const DAY = 86_400;

/** Suspected by itself, at the default thresholds. */
export const SUSPECT = 0.4;
/** Restricted by itself, and beside weak evidence to the contrary. */
export const BLOCK = 0.85;

export function against(strength: number, ...tags: string[]): Output {
  return { decision: restrict(strength), tags };
}

/** Suspects a count that is past its limit, and restricts one that is past `factor` times the limit. */
export function pastLimit(count: number, limit: number, factor: number, ...tags: string[]): Output | undefined {
  return count > limit ? against(count > limit * factor ? BLOCK : SUSPECT, ...tags) : undefined;
}

/** The vote with this weight of evidence. Dempster's rule adds such weights: 0.22 is suspected, and 0.92 restricted. */
export const ofWeight = (weight: number): Decision => restrict(-Math.expm1(-weight));

const MAX_MEASURE_LENGTH = 100;

/**
 * Labels that `credence learn` fits on: numbers, and texts that name a kind. What is not known is left out, and so is a
 * number up to `usual`, since labels cost time and most counts are 1.
 */
export function measures(
  subject: string,
  values: Record<string, number | string | undefined>,
  usual: number = -Infinity,
): Record<string, string> {
  const labels: Record<string, string> = {};
  for (const name in values) {
    const value = values[name];
    if (typeof value === 'number' ? value > usual : value)
      labels[`measure.${subject}.${name}`] = String(value).slice(0, MAX_MEASURE_LENGTH);
  }
  return labels;
}
