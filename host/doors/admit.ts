import { after, type Maybe } from '../base/maybe.js';
import type { Exchange } from '../judge/exchange.js';
import type { Judge } from '../judge/judge.js';
import type { Verdict } from '../judge/types.js';
import { type Prefix, UNREAD } from '../request/body.js';
import type { Head } from '../request/head.js';
import { blocked, type Refusal, refusalFor } from './answers/refusal.js';

/** A body with no length may be a stream that stays open. After this long a silence, what has come is judged. */
export const STREAM_PAUSE_MS = 200;

export interface Admission {
  exchange: Exchange;
  verdict: Verdict;
  refusal?: Refusal;
}

/** How much of a body to wait for, and how long: in all, and between two chunks. */
export interface BodyWait {
  bytes: number;
  totalMs: number;
  pauseMs: number;
}

/** Gives the start of a request's body, without taking it from the app. It must not reject. */
export type BodySource = (wait: BodyWait) => Maybe<Prefix>;

function bodyWaitFor({ settings, bodyLimit, event }: Exchange): BodyWait {
  const { body_timeout_ms, on_partial_body } = settings.inspect;
  const mayStayOpen = !event.headers.has('content-length') && on_partial_body === 'pass';
  // One byte past the limit tells a body of just that size from a longer one.
  return { bytes: bodyLimit + 1, totalMs: body_timeout_ms, pauseMs: mayStayOpen ? STREAM_PAUSE_MS : body_timeout_ms };
}

function counted<T>(judge: Judge, queue: 'bodies' | 'verdicts', work: Maybe<T>): Maybe<T> {
  if (!(work instanceof Promise)) return work;
  judge.pending[queue]++;
  return work.finally(() => judge.pending[queue]--);
}

function overloaded(judge: Judge, exchange: Exchange): Admission {
  judge.stats.events.overloaded++;
  return {
    exchange,
    verdict: exchange.skip(),
    refusal: exchange.settings.overload.action === 'refuse' ? refusalFor('overloaded', exchange, 1) : undefined,
  };
}

function decide(judge: Judge, exchange: Exchange, body: Prefix | undefined): Maybe<Admission> {
  const { overload, inspect } = exchange.settings;
  if (judge.pending.verdicts >= overload.max_pending) return overloaded(judge, exchange);
  return after(counted(judge, 'verdicts', exchange.decide(body)), (verdict): Maybe<Admission> => {
    if (verdict.blocked) return { exchange, verdict, refusal: blocked(exchange, verdict) };
    const isPartial = body !== undefined && (verdict.body === 'partial' || verdict.body === 'unseen');
    if (exchange.policy.observe_only) return { exchange, verdict };
    verdict.blocked = isPartial && inspect.on_partial_body === 'refuse';
    if (verdict.blocked) return { exchange, verdict, refusal: refusalFor('partial_body', exchange) };
    return after(exchange.generation.challenge?.step(exchange.event, verdict), (challenge): Admission => {
      return {
        exchange,
        verdict,
        refusal: challenge && { reason: 'challenge', status: 403, id: verdict.id, challenge },
      };
    });
  });
}

/** Judges a request that has been opened. Slow bodies have a queue of their own, and hold up no other request. */
export function admitOpened(judge: Judge, exchange: Exchange, body?: BodySource): Maybe<Admission> {
  if (!body || exchange.bodyLimit === 0) return decide(judge, exchange, undefined);
  const { max_pending, action } = exchange.settings.overload;
  if (judge.pending.bodies < max_pending) {
    return after(counted(judge, 'bodies', body(bodyWaitFor(exchange))), (prefix) => decide(judge, exchange, prefix));
  }
  if (action === 'refuse') return overloaded(judge, exchange);
  judge.stats.events.overloaded++;
  return decide(judge, exchange, UNREAD);
}

/** What every door does with a request. Leave `body` out if it has none. The door must `finish` the exchange. */
export function admit(judge: Judge, head: Head, body?: BodySource): Maybe<Admission> {
  return admitOpened(judge, judge.open(head), body);
}
