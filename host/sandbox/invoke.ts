import type { Phase } from '#wit/description';
import type { HandlerOutput, Label, Verdict } from '#wit/types';
import type { Handlers } from '../../common/contract.js';
import { ABSTAIN, type Decision, validate } from '../../common/decision/mass.js';
import {
  canonicalPlace,
  EVIDENCE_LABEL,
  type Evidence,
  isPlace,
  MAX_EVIDENCE,
  parseReference,
} from '../../common/places.js';
import { messageOf } from '../base/errors.js';
import type { Maybe } from '../base/maybe.js';
import { clip } from '../base/text.js';
import { Call, type Scope } from './call.js';
import type { Guest } from './sandbox.js';

const MAX_TAGS = 32;
const MAX_LABELS = 64;
const MAX_NAME_LENGTH = 128;
const MAX_VALUE_LENGTH = 4096;
/** The runs that a call discards while it waits may together cost this many times its budget. */
const RERUN_ALLOWANCE = 3;

/** The checked result of one handler. A failed one abstains. */
export interface Result {
  decision: Decision;
  tags: readonly string[];
  labels: readonly Label[];
  /** As the detection gave it. A field may still be a reference to one of its reads. */
  evidence?: readonly Evidence[];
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

function check(phase: Phase, value: unknown, pure: boolean): Result {
  if (phase === 'feedback') return { decision: ABSTAIN, tags: NONE, labels: NONE, pure };
  const {
    labels: given,
    decision,
    tags,
  } = phase === 'enrich' ? { labels: value as Label[], decision: ABSTAIN, tags: [] } : (value as HandlerOutput);
  const labels = given.filter(([name]) => name !== EVIDENCE_LABEL);
  const evidence = labels.length < given.length ? evidenceIn(given) : undefined;
  if (tags.length > MAX_TAGS || tags.some((tag) => tag.length > MAX_NAME_LENGTH)) {
    throw new Error(`output limit met (${MAX_TAGS} tags of ${MAX_NAME_LENGTH} characters)`);
  }
  const oversized = ([name, text]: Label): boolean => name.length > MAX_NAME_LENGTH || text.length > MAX_VALUE_LENGTH;
  if (labels.length > MAX_LABELS || labels.some(oversized)) {
    throw new Error(`output limit met (${MAX_LABELS} labels of ${MAX_VALUE_LENGTH} characters)`);
  }
  // Results are cached, and handed to the host's callers.
  return { decision: Object.freeze(validate(decision)), tags: Object.freeze(tags), labels, evidence, pure };
}

/** Calls one handler to its end, running it again after each wait for I/O. Never throws. */
export function invoke(
  guest: Guest,
  phase: Phase,
  index: number,
  fields: Label[],
  scope: Scope,
  verdict?: Verdict,
): Maybe<Result> {
  const handler = (handlers: Handlers): unknown =>
    phase === 'feedback'
      ? handlers.feedback(index, fields, verdict as Verdict)
      : handlers[phase === 'decide-response' ? 'decideResponse' : phase](index, fields);
  const call = new Call(scope);
  let allowance = scope.budget.fuel * RERUN_ALLOWANCE;

  const attempt = (): Maybe<Result> => {
    call.rewind();
    const run = guest.run(call, handler);
    allowance -= run.fuel;
    if (call.pending && allowance > 0) return call.pending.then(attempt);
    scope.budget.fuel -= run.fuel;
    call.settle();
    if (call.pending) return failure('CPU limit met (limits.fuel), over the runs that waited for I/O');
    if (call.diverged) return failure('its calls to state or http changed between runs. Keep no state in globals');
    if (run.error !== undefined) return failure(run.error, call.serviceFailed);
    try {
      return check(phase, run.value, !call.impure);
    } catch (error) {
      return failure(messageOf(error));
    }
  };
  return attempt();
}
