import type { ChallengeStep } from '../../judge/challenge.js';
import type { Exchange } from '../../judge/exchange.js';
import type { Verdict } from '../../judge/types.js';

/** The reasons that `[answers]` has a status for. */
export type Cause = 'restricted' | 'rate_limited' | 'partial_body' | 'overloaded';

const FAILURES = {
  malformed: 400,
  head_too_large: 431,
  no_origin: 404,
  internal: 500,
  bad_origin: 502,
  slow_origin: 504,
};
export type Failure = keyof typeof FAILURES;

/** Why a request gets our own answer in place of the app's. It is plain data, and nothing in it is from the request. */
export interface Refusal {
  reason: Cause | Failure | 'challenge';
  status: number;
  id?: string;
  retryAfter?: number;
  challenge?: ChallengeStep;
}

export function refusalFor(reason: Cause, { settings: { answers }, event }: Exchange, retryAfter?: number): Refusal {
  return { reason, status: answers[reason] ?? answers.restricted, id: event.id, retryAfter };
}

export function blocked(exchange: Exchange, { retryAfter }: Verdict): Refusal {
  return refusalFor(retryAfter ? 'rate_limited' : 'restricted', exchange, retryAfter);
}

export function failed(reason: Failure, exchange?: Exchange): Refusal {
  return { reason, status: FAILURES[reason], id: exchange?.event.id };
}
