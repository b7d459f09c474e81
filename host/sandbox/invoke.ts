import type { Phase } from '#wit/description';
import type { HandlerOutput, Label } from '#wit/types';
import { RETRY_LABEL } from '../../common/contract.js';
import { ABSTAIN, type Decision, validate } from '../../common/decision/mass.js';
import { PACKED } from '../../common/packed.js';
import {
  canonicalPlace,
  EVIDENCE_LABEL,
  type Evidence,
  isPlace,
  MAX_EVIDENCE,
  parseReference,
} from '../../common/places.js';
import { messageOf } from '../base/errors.js';
import { after, type Maybe } from '../base/maybe.js';
import { clip } from '../base/text.js';
import { BOUNDS } from './bounds.js';
import { Call, type Scope } from './call.js';
import type { Guest } from './guest.js';
import { type Budget, explain } from './limits.js';
import { pack, unpack } from './packed.js';
import type { Run, Task } from './task.js';

const {
  'tags in a vote': MAX_TAGS,
  'labels in a vote': MAX_LABELS,
  "characters in a tag or a label's name": MAX_NAME_LENGTH,
  'characters in a label': MAX_VALUE_LENGTH,
} = BOUNDS;

/** Calls with more text than this seldom fit in a brief run. */
const MAX_TOGETHER_LENGTH = 16_384;
const MAX_RETRY_SECONDS = 365 * 86_400;

/** The checked result of one handler. A failed one abstains. */
export interface Result {
  decision: Decision;
  tags: readonly string[];
  labels: readonly Label[];
  /** As the detection gave it. A field may still be a reference to one of its reads. */
  evidence?: readonly Evidence[];
  retryAfter?: number;
  error?: string;
  /** Whether the same fields would give it again, with no effect lost. */
  pure?: boolean;
  /** Whether the error came from the store or the network. */
  blameless?: boolean;
}

export const NONE: readonly never[] = Object.freeze([]);

export function failure(error: string, blameless: boolean = false): Result {
  return { decision: ABSTAIN, tags: NONE, labels: NONE, error: clip(error, 500) || 'failed', blameless };
}

function evidenceIn(labels: Label[]): Evidence[] {
  const given = labels.filter(([name]) => name === EVIDENCE_LABEL).slice(0, MAX_EVIDENCE);
  return given.map(([, text]) => {
    const [field = '', excerpt] = text.slice(0, MAX_VALUE_LENGTH).split('\0', 2);
    if (isPlace(field) || parseReference(field)) return { field: canonicalPlace(field), excerpt };
    const remedy = 'Use path, query:NAME, body:NAME, header:NAME or cookie:NAME';
    throw new Error(`its evidence names ${JSON.stringify(clip(field, 40))}, which is no place. ${remedy}`);
  });
}

function retryAfterIn(labels: Label[]): number | undefined {
  const text = labels.find(([name]) => name === RETRY_LABEL)?.[1];
  if (text === undefined) return undefined;
  if (Number(text) >= 0) return Math.min(Math.max(1, Math.ceil(Number(text))), MAX_RETRY_SECONDS);
  throw new Error('its retryAfter is not a number of seconds');
}

function check(phase: Phase, value: unknown, pure: boolean): Result {
  if (phase === 'feedback') return { decision: ABSTAIN, tags: NONE, labels: NONE, pure };
  const {
    labels: given,
    decision,
    tags,
  } = phase === 'enrich' ? { labels: value as Label[], decision: ABSTAIN, tags: [] } : (value as HandlerOutput);
  const labels = given.filter(([name]) => name !== EVIDENCE_LABEL && name !== RETRY_LABEL);
  const evidence = labels.length < given.length ? evidenceIn(given) : undefined;
  const retryAfter = evidence && retryAfterIn(given);
  if (tags.length > MAX_TAGS || tags.some((tag) => tag.length > MAX_NAME_LENGTH)) {
    throw new Error(`output limit met (${MAX_TAGS} tags of ${MAX_NAME_LENGTH} characters)`);
  }
  const oversized = ([name, text]: Label): boolean => name.length > MAX_NAME_LENGTH || text.length > MAX_VALUE_LENGTH;
  if (labels.length > MAX_LABELS || labels.some(oversized)) {
    throw new Error(`output limit met (${MAX_LABELS} labels of ${MAX_VALUE_LENGTH} characters)`);
  }
  // Results are cached, and handed to the host's callers.
  return { decision: Object.freeze(validate(decision)), tags: Object.freeze(tags), labels, evidence, retryAfter, pure };
}

/** A plugin's runs take turns, so that each starts with what the ones before it left of the budget. */
function inTurn<T>(budget: Budget, work: () => Maybe<T>): Maybe<T> {
  const result = after(budget.busy, work);
  if (!(result instanceof Promise)) return result;
  const release = (): void => {
    if (budget.busy === busy) budget.busy = undefined;
  };
  const busy = result.then(release, release);
  budget.busy = busy;
  return result;
}

/** Returns whether the spare fuel covered all that was wasted. */
function pay(budget: Budget, run: Run, isDiscarded: boolean): boolean {
  const waste = (run.wasted ?? 0) + (isDiscarded ? run.fuel : 0);
  const covered = Math.min(waste, budget.spareFuel);
  budget.spareFuel -= covered;
  budget.fuel -= waste - covered + (isDiscarded ? 0 : run.fuel);
  return covered === waste;
}

function unpacked(call: Call, phase: Phase, run: Run, position: number): Result {
  const { value, error } = unpack(phase, run.value as Label[], position);
  if (error === undefined) return check(phase, value, !call.impure);
  return failure(explain(error, call.scope.budget.limits), call.serviceFailed);
}

/** Pays for a run. Gives its result, or nothing if it must run again after its I/O. */
function conclude(call: Call, { phase, packed }: Task, run: Run): Result | undefined {
  const isDiscarded = (Boolean(call.pending) || run.stopped === 'relinked') && run.stopped !== 'exhausted';
  if (pay(call.scope.budget, run, isDiscarded) && isDiscarded) return undefined;
  call.settle();
  if (isDiscarded) return failure('CPU limit met (limits.fuel), over the runs that waited for I/O');
  if (call.diverged) return failure('its calls to state or http changed between runs. Keep no state in globals');
  if (run.error !== undefined) return failure(run.error, call.serviceFailed || run.stopped === 'refused');
  return packed === undefined ? check(phase, run.value, !call.impure) : unpacked(call, phase, run, 0);
}

/** Gives a failure for whatever is thrown on a plugin's behalf, now or later. */
export function contained<T extends Result | undefined>(work: () => Maybe<T>): Maybe<T | Result> {
  const fail = (error: unknown): Result => failure(messageOf(error));
  try {
    const result = work();
    return result instanceof Promise ? result.catch(fail) : result;
  } catch (error) {
    return fail(error);
  }
}

/** Calls one handler to its end, running it again after each wait for I/O. Never throws. */
export function invoke(guest: Guest, task: Task, scope: Scope): Maybe<Result> {
  const { budget, pacer } = scope;
  const call = new Call(scope);
  const run = (): Maybe<Result | undefined> =>
    contained(() => {
      call.rewind();
      return after(guest.run(task, call, { fuel: budget.fuel }), (ran) => conclude(call, task, ran));
    });
  const attempt = (): Maybe<Result> =>
    after(inTurn(budget, pacer ? () => pacer.run(run) : run), (result) => result ?? after(call.pending, attempt));
  return attempt();
}

/**
 * Makes calls that have no effects in one brief run. Gives nothing if that was stopped or wrote to the log, since it is
 * then not known whose doing that was. Each must then be made by itself.
 */
export function invokeTogether(
  guest: Guest,
  phase: Phase,
  calls: readonly Pick<Task, 'index' | 'fields'>[],
  scope: Scope,
): Maybe<Result[] | undefined> {
  const { budget, pacer } = scope;
  const packed = pack(calls);
  if (packed === undefined || packed.length > MAX_TOGETHER_LENGTH) return undefined;
  const call = new Call(scope);
  const task: Task = { phase, index: PACKED, fields: [[phase, packed]], packed };
  const { hostCalls } = budget;
  const finish = (run: Run): Result[] | undefined => {
    const isDiscarded = run.value === undefined || call.hasLogged;
    pay(budget, run, isDiscarded);
    if (!isDiscarded) return calls.map((_, at) => contained(() => unpacked(call, phase, run, at)) as Result);
    budget.hostCalls = hostCalls;
    return undefined;
  };
  const run = (): Maybe<Result[] | undefined> => {
    try {
      return after(guest.run(task, call, { fuel: budget.fuel, brief: true }), finish);
    } catch {
      return undefined;
    }
  };
  return inTurn(budget, pacer ? () => pacer.run(run) : run);
}
