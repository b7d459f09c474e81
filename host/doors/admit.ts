import { drive, type Maybe, type Steps, wait } from '../base/maybe.js';
import type { Exchange } from '../judge/exchange.js';
import type { Judge } from '../judge/judge.js';
import type { Verdict } from '../judge/types.js';
import type { Waiting } from '../judge/waiting.js';
import { type BodySource, type BodyWait, type Prefix, UNREAD } from '../request/body.js';
import { type Head, UNIX } from '../request/head.js';
import { blocked, failed, type Refusal, refusalFor } from './answers/refusal.js';
import { faultIn } from './check-head.js';

/** A body with no length may be a stream that stays open. After this long a silence, what has come is judged. */
export const STREAM_PAUSE_MS = 200;

/** Two phases of the longest HTTP requests that a plugin may make. */
const LONGEST_VERDICT_MS = 120_000;

const NO_CLIENT = {
  unix: 'requests come over a Unix socket, so limits and address rules are off. Add "unix" to client_ip.trusted_proxies, and have the proxy send client_ip.header',
  unreadable:
    'a trusted proxy sent no address that can be read in client_ip.header, so the proxy counts as the client. Check that key',
};

export interface Admission {
  exchange: Exchange;
  verdict: Verdict;
  refusal?: Refusal;
}

function bodyWaitFor({ settings, bodyLimit, event }: Exchange): BodyWait {
  const { body_timeout_ms, on_partial_body } = settings.inspect;
  const mayStayOpen = !event.headers.has('content-length') && on_partial_body === 'pass';
  // One byte past the limit tells a body of just that size from a longer one.
  return { bytes: bodyLimit + 1, totalMs: body_timeout_ms, pauseMs: mayStayOpen ? STREAM_PAUSE_MS : body_timeout_ms };
}

const counted = <T>(queue: Waiting, work: Maybe<T>, atMostMs: number): Maybe<T> =>
  work instanceof Promise ? queue.add(work, atMostMs) : work;

function overloaded(judge: Judge, exchange: Exchange): Admission {
  judge.stats.events.overloaded++;
  return {
    exchange,
    verdict: exchange.skip('overloaded'),
    refusal: exchange.settings.overload.action === 'refuse' ? refusalFor('overloaded', exchange, 1) : undefined,
  };
}

/** Slow bodies have a queue of their own, and hold up no other request. */
function* judging(judge: Judge, exchange: Exchange, source: BodySource | undefined): Steps<Admission> {
  const { overload, inspect } = exchange.settings;
  let body: Prefix | undefined;
  if (source && exchange.bodyLimit > 0) {
    if (!judge.pending.bodies.isFull(overload.max_pending)) {
      const limits = bodyWaitFor(exchange);
      body = yield* wait(counted(judge.pending.bodies, source(limits), limits.totalMs + STREAM_PAUSE_MS));
    } else if (overload.action === 'refuse') return overloaded(judge, exchange);
    else {
      judge.stats.events.overloaded++;
      body = UNREAD;
    }
  }

  if (!exchange.isBanned && judge.pending.verdicts.isFull(overload.max_pending)) return overloaded(judge, exchange);
  const verdict = yield* wait(counted(judge.pending.verdicts, exchange.decide(body), LONGEST_VERDICT_MS));
  if (verdict.blocked) return { exchange, verdict, refusal: blocked(exchange, verdict) };
  if (exchange.policy.observe_only) return { exchange, verdict };

  const isPartial = body !== undefined && (verdict.body === 'partial' || verdict.body === 'unseen');
  verdict.blocked = isPartial && inspect.on_partial_body === 'refuse';
  if (verdict.blocked) return { exchange, verdict, refusal: refusalFor('partial_body', exchange) };

  const { challenge: challenges } = exchange.generation;
  const challenge = challenges && (yield* wait(challenges.step(exchange.event, verdict)));
  return { exchange, verdict, refusal: challenge && { reason: 'challenge', status: 403, id: verdict.id, challenge } };
}

/** Judges a request that has been opened. */
export function admitOpened(judge: Judge, exchange: Exchange, body?: BodySource): Maybe<Admission> {
  return drive(judging(judge, exchange, body));
}

function noteMissingClient(judge: Judge, { event, generation }: Exchange): void {
  const { peer, headers } = event.head;
  if (peer === UNIX && !event.ip) judge.blind('client', NO_CLIENT.unix);
  else if (peer && event.ip === peer && generation.client.trusts(peer)) {
    const named = headers.get(generation.settings.client_ip.header);
    if (named && !named.includes(peer)) judge.blind('client', NO_CLIENT.unreadable);
  }
}

/** Checks a request's head, as every door must. A faulty one is refused unjudged, also under `observe_only`. */
export function receive(
  judge: Judge,
  head: Head,
  ownFault?: 'malformed',
): Admission | { exchange: Exchange; verdict?: never } {
  const fault = faultIn(head) ?? ownFault;
  // Of a head that is too large, nothing is read any further.
  const exchange = judge.open(fault === 'head_too_large' ? { ...head, url: '/', headers: new Map() } : head);
  if (!fault) {
    noteMissingClient(judge, exchange);
    return { exchange };
  }
  judge.stats.events.malformed++;
  const verdict = exchange.refuse(fault);
  return { exchange, verdict, refusal: failed(fault, exchange) };
}

/** What every door does with a request. Leave `body` out if it has none. The door must `finish` the exchange. */
export function admit(judge: Judge, head: Head, body?: BodySource): Maybe<Admission> {
  const received = receive(judge, head);
  return received.verdict ? received : admitOpened(judge, received.exchange, body);
}
