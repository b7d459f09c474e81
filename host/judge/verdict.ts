import { conflict, fuse } from '../../common/decision/combine.js';
import { abstains, type Decision, outcome, score, weight } from '../../common/decision/mass.js';
import type { Policy } from '../config/schema.js';
import type { Event } from '../request/event.js';
import type { Verdict, Vote } from './types.js';

export const weighted = (vote: Vote): Decision => weight(vote.decision, vote.weight);

/** Weights and fuses votes. `cast` holds those of `votes` that may be more than a silent abstention. */
export function verdictOf(event: Event, votes: Vote[], cast: Iterable<Vote>, policy: Policy): Verdict {
  const opinions: Decision[] = [];
  let tags: Set<string> | undefined;
  for (const vote of cast) {
    const opinion = weighted(vote);
    if (!abstains(opinion)) opinions.push(opinion);
    for (const tag of vote.tags) tags = (tags ?? new Set<string>()).add(tag);
  }
  const decision = fuse(opinions, votes.length, policy.combine);
  const result = outcome(decision, policy);
  const verdict: Verdict = {
    id: event.id,
    outcome: result,
    blocked: result === 'restricted' && !policy.observe_only,
    score: score(decision),
    decision,
    conflict: conflict(opinions),
    count: votes.length,
    tags: tags ? [...tags].sort() : [],
    labels: event.labels.size > 0 ? Object.fromEntries(event.labels) : {},
    votes,
  };
  if (event.bodySeen) verdict.body = event.bodySeen;
  const wait = result === 'restricted' && votes.reduce((most, { retryAfter = 0 }) => Math.max(most, retryAfter), 0);
  if (!wait) return verdict;
  const others = votes.filter(({ retryAfter }) => !retryAfter);
  if (verdictOf(event, others, others, policy).outcome !== 'restricted') verdict.retryAfter = wait;
  return verdict;
}

/** Whether a vote is worth showing. */
export function speaks(vote: Vote): boolean {
  return !abstains(vote.decision) || vote.error !== undefined || vote.tags.length > 0;
}

/** How far a vote, once weighted, moves the score by itself: up to 0.5 against, down to -0.5 for. */
export function pull(vote: Vote): number {
  return score(weighted(vote)) - 0.5;
}

export const nameOf = ({ plugin, detection }: Vote): string => `${plugin}/${detection}`;
