import type { Decision, Outcome } from '../../common/decision/mass.js';
import type { Evidence } from '../../common/places.js';
import type { BodySeen } from '../request/types.js';

/** One detection's opinion. */
export interface Vote {
  readonly plugin: string;
  readonly detection: string;
  /** As the detection gave it, before weighting. */
  readonly decision: Decision;
  /** The plugin's weight times the detection's. */
  readonly weight: number;
  readonly tags: readonly string[];
  /** Where it found what it voted on, if it says. */
  readonly evidence?: readonly Evidence[];
  /** For a rate limit: after how many seconds the client may try again. */
  readonly retryAfter?: number;
  /** Why it has no opinion of its own. */
  readonly error?: string;
}

export interface Verdict {
  /** Finds this verdict in logs and in the record. */
  id: string;
  outcome: Outcome;
  /** Whether to refuse the request: it is restricted, and not under `observe_only`. */
  blocked: boolean;
  /** From 0, trusted, to 1, restricted. No evidence gives 0.5. */
  score: number;
  decision: Decision;
  /** How much the votes disagree, from 0 up. */
  conflict: number;
  /** The number of votes, abstentions included. */
  count: number;
  tags: string[];
  labels: Record<string, string>;
  votes: Vote[];
  /** Present if the request had a body and a detection reads it. */
  body?: BodySeen;
  /** Present if only rate limits restrict it: after how many seconds the client may try again. */
  retryAfter?: number;
}
