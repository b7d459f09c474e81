import type { Decision, Outcome } from '../../common/decision/mass.js';

export type HeadersInput =
  Readonly<Record<string, string | number | readonly string[] | undefined>> | Iterable<readonly [string, string]>;

/** What the origin answered. */
export interface ResponseInput {
  status: number;
  headers?: HeadersInput;
}

/** A request, or another event, to judge. */
export interface EventInput {
  /** GET by default. */
  method?: string;
  /** Absolute, or a path with its query. An event that is not an HTTP request may leave it out. */
  url?: string;
  headers?: HeadersInput;
  /** The peer's address. If it is one of `client_ip.trusted_proxies`, the client is read from the headers. */
  ip?: string;
  body?: string | Uint8Array;
  /** What the event is, such as `sign-in` or `payment`. The default is `request`. */
  action?: string;
  /** Facts that you know, such as `user.email`. Plugins cannot overwrite them. */
  labels?: Readonly<Record<string, string | number | boolean | undefined>>;
  /** Milliseconds since 1970. The default is now. */
  time?: number | Date;
  /** Events of different tenants share no state. */
  tenant?: string;
  /** With this, the response phase runs too. */
  response?: ResponseInput;
}

/** One detection's opinion. */
export interface Vote {
  readonly plugin: string;
  readonly detection: string;
  /** As the detection gave it, before weighting. */
  readonly decision: Decision;
  /** The plugin's weight times the detection's. */
  readonly weight: number;
  readonly tags: readonly string[];
  /** Why it has no opinion of its own. */
  readonly error?: string;
}

/** How much of a body the detections saw. */
export type BodySeen = 'full' | 'partial' | 'unseen';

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
}
