import { type Output, restrict } from 'credence/guest';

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
