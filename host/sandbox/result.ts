import type { Phase } from '#wit/description';
import type { HandlerOutput, Label } from '#wit/types';
import { RETRY_LABEL } from '../../common/contract.js';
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
import { clip } from '../base/text.js';
import { BOUNDS } from './bounds.js';
import type { Call } from './call.js';
import { explain } from './limits.js';
import { fieldsReadBy, unpack } from './packed.js';
import type { Run, Task } from './task.js';

const {
  'tags in a vote': MAX_TAGS,
  'labels in a vote': MAX_LABELS,
  "characters in a tag or a label's name": MAX_NAME_LENGTH,
  'characters in a label': MAX_VALUE_LENGTH,
} = BOUNDS;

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
  /** A bit for each field that it read, where the plugin has said. */
  read?: number;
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

function check(phase: Phase, value: unknown, pure: boolean, read?: number): Result {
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
  return {
    decision: Object.freeze(validate(decision)),
    tags: Object.freeze(tags),
    labels,
    evidence,
    retryAfter,
    pure,
    read,
  };
}

/** The result of the call at this position in a run that has ended. Never throws. */
export function resultOf({ phase, isPacked }: Task, run: Run, call: Call, position: number): Result {
  if (call.diverged) return failure('its calls to state or http changed between runs. Keep no state in globals');
  if (run.error !== undefined) return failure(run.error, call.serviceFailed || run.stopped === 'refused');
  try {
    if (!isPacked) return check(phase, run.value, !call.impure);
    const answers = run.value as Label[];
    const { value, error } = unpack(phase, answers, position);
    if (error === undefined) return check(phase, value, !call.impure, fieldsReadBy(answers, position));
    return failure(explain(error, call.scope.budget.limits), call.serviceFailed);
  } catch (error) {
    return failure(messageOf(error));
  }
}
