import { ABSTAIN, abstains, type Decision, validate } from './mass.js';

export type Rule = 'dempster' | 'murphy';

/**
 * Dempster's rule multiplies commonalities (Shafer, 1976): a + u, r + u and u. Summing their
 * logarithms gives what combining pair by pair gives, in any order, and cannot underflow.
 * `kept` is the logarithm of the mass that is left before normalising. Total conflict has no result.
 */
function conjoin(decisions: readonly Decision[], times: number): { decision: Decision; kept: number } | undefined {
  let mayAccept = 0;
  let mayRestrict = 0;
  let either = 0;
  for (const { accepted, restricted, unknown } of decisions) {
    mayAccept += times * Math.log(accepted + unknown);
    mayRestrict += times * Math.log(restricted + unknown);
    either += times * Math.log(unknown);
  }
  const largest = Math.max(mayAccept, mayRestrict);
  if (largest === -Infinity) return undefined;
  const unknown = Math.exp(either - largest);
  const accepted = Math.max(0, Math.exp(mayAccept - largest) - unknown);
  const restricted = Math.max(0, Math.exp(mayRestrict - largest) - unknown);
  const sum = accepted + restricted + unknown;
  return {
    decision: { accepted: accepted / sum, restricted: restricted / sum, unknown: unknown / sum },
    kept: largest + Math.log(sum),
  };
}

/** Murphy (2000): the average of `count` votes, combined so that it counts `count` times. */
function murphy(opinions: readonly Decision[], count: number): Decision {
  let accepted = 0;
  let restricted = 0;
  let unknown = count - opinions.length;
  for (const opinion of opinions) {
    accepted += opinion.accepted;
    restricted += opinion.restricted;
    unknown += opinion.unknown;
  }
  const average = { accepted: accepted / count, restricted: restricted / count, unknown: unknown / count };
  return conjoin([average], count)?.decision ?? ABSTAIN;
}

/** Fuses `count` votes, of which all but `opinions` abstain. */
export function fuse(opinions: readonly Decision[], count: number, rule: Rule): Decision {
  const [first = ABSTAIN] = opinions;
  if (opinions.length === 0 || count === 1) return first;
  if (rule === 'murphy') return murphy(opinions, count);
  return opinions.length === 1 ? first : (conjoin(opinions, 1)?.decision ?? murphy(opinions, opinions.length));
}

/**
 * Fuses votes. No votes give a fully unknown decision.
 *
 * @example combine([{ accepted: 0, restricted: 0.7, unknown: 0.3 }, other], 'murphy')
 */
export function combine(decisions: readonly Decision[], rule: Rule = 'dempster'): Decision {
  if (rule !== 'dempster' && rule !== 'murphy') {
    throw new RangeError(`unknown rule ${JSON.stringify(rule)}: use "dempster" or "murphy"`);
  }
  const opinions = decisions.filter((decision) => !abstains(validate(decision)));
  return fuse(opinions, decisions.length, rule);
}

/** How much the votes disagree: 0 when they do not, and Infinity when certainty meets its opposite. */
export function conflict(decisions: readonly Decision[]): number {
  for (const decision of decisions) validate(decision);
  if (decisions.length < 2) return 0;
  return Math.max(0, -(conjoin(decisions, 1)?.kept ?? -Infinity));
}
