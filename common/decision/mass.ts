/** A Dempster-Shafer mass. Each member lies in 0..1, and the three sum to 1. */
export interface Decision {
  readonly accepted: number;
  readonly restricted: number;
  readonly unknown: number;
}

export type Outcome = 'restricted' | 'suspected' | 'accepted' | 'trusted';

export interface Thresholds {
  restrict: number;
  suspicious: number;
  trust: number;
}

export const OUTCOMES: readonly Outcome[] = ['trusted', 'accepted', 'suspected', 'restricted'];
export const ABSTAIN: Decision = Object.freeze({ accepted: 0, restricted: 0, unknown: 1 });
export const DEFAULT_THRESHOLDS: Thresholds = Object.freeze({ restrict: 0.8, suspicious: 0.6, trust: 0.2 });

/** Wide enough for masses written to six decimals, or computed in 32-bit floats. */
const SUM_TOLERANCE = 2e-6;
/** A score that rounding left a hair from a threshold counts as on it. */
const THRESHOLD_TOLERANCE = 1e-12;

function isShare(value: unknown): boolean {
  return typeof value === 'number' && value >= 0 && value <= 1;
}

export function abstains(decision: Decision): boolean {
  return decision.accepted === 0 && decision.restricted === 0;
}

/** Throws a RangeError unless the decision is a valid mass. */
export function validate(decision: Decision): Decision {
  const { accepted, restricted, unknown } = decision ?? {};
  const shares = isShare(accepted) && isShare(restricted) && isShare(unknown);
  if (shares && Math.abs(accepted + restricted + unknown - 1) <= SUM_TOLERANCE) return decision;
  throw new RangeError(
    `invalid decision (accepted ${accepted}, restricted ${restricted}, unknown ${unknown}): ` +
      'each must lie in 0..1, and they must sum to 1',
  );
}

/** Evidence against a request: `strength` on the restricted side, the rest unknown. */
export function restrict(strength: number): Decision {
  return validate({ accepted: 0, restricted: strength, unknown: 1 - strength });
}

/** Evidence for a request: `strength` on the accepted side, the rest unknown. */
export function accept(strength: number): Decision {
  return validate({ accepted: strength, restricted: 0, unknown: 1 - strength });
}

/** Scales the evidence. A factor of 0 silences it, and one above 1 strengthens it. */
export function weight(decision: Decision, factor: number): Decision {
  validate(decision);
  if (!Number.isFinite(factor) || factor < 0) {
    throw new RangeError(`invalid weight ${factor}: it must be a finite number, 0 or more`);
  }
  if (factor === 1) return decision;
  const accepted = Math.min(1, decision.accepted * factor);
  const restricted = Math.min(1, decision.restricted * factor);
  const sum = accepted + restricted;
  if (sum > 1) return { accepted: accepted / sum, restricted: restricted / sum, unknown: 0 };
  return { accepted, restricted, unknown: 1 - sum };
}

/** The pignistic probability of "restricted" (Smets): what is unknown is split evenly. */
export function score(decision: Decision): number {
  validate(decision);
  return Math.min(1, decision.restricted + decision.unknown / 2);
}

/** Compares a decision's score with the thresholds. Those left out take their defaults. */
export function outcome(decision: Decision, thresholds: Partial<Thresholds> = DEFAULT_THRESHOLDS): Outcome {
  const value = score(decision);
  const trust = thresholds.trust ?? DEFAULT_THRESHOLDS.trust;
  const suspicious = thresholds.suspicious ?? DEFAULT_THRESHOLDS.suspicious;
  const restricted = thresholds.restrict ?? DEFAULT_THRESHOLDS.restrict;
  if (!(trust >= 0 && trust <= suspicious && suspicious <= restricted && restricted <= 1)) {
    throw new RangeError(
      `invalid thresholds (trust ${trust}, suspicious ${suspicious}, restrict ${restricted}): ` +
        'they must rise in that order, within 0..1',
    );
  }
  if (value <= trust + THRESHOLD_TOLERANCE) return 'trusted';
  if (value < suspicious - THRESHOLD_TOLERANCE) return 'accepted';
  return value < restricted - THRESHOLD_TOLERANCE ? 'suspected' : 'restricted';
}

export function isFlagged(given: Outcome): given is 'suspected' | 'restricted' {
  return given === 'suspected' || given === 'restricted';
}
