import { combine } from '../../common/decision/combine.js';
import { abstains, type Decision } from '../../common/decision/mass.js';
import { isLearned } from '../judge/learned.js';
import type { Verdict, Vote } from '../judge/types.js';
import { pull, weighted } from '../judge/verdict.js';

const opinionsByVerdict = new WeakMap<Verdict, readonly Vote[]>();

/** The detections' votes that count for something, from the most restricting to the most accepting. */
export function opinions(verdict: Verdict): readonly Vote[] {
  const votes =
    opinionsByVerdict.get(verdict) ??
    verdict.votes
      .filter((vote) => vote.weight > 0 && !abstains(vote.decision) && !isLearned(vote))
      .sort((a, b) => pull(b) - pull(a));
  opinionsByVerdict.set(verdict, votes);
  return votes;
}

export function objections(verdict: Verdict): Vote[] {
  return opinions(verdict).filter((vote) => pull(vote) > 0);
}

export function tagged(votes: readonly Vote[], ...tags: string[]): Vote[] {
  return votes.filter((vote) => vote.tags.some((tag) => tags.includes(tag)));
}

/** What follows a prefix such as `flag:` in the votes' tags, each once. */
export function tagValues(votes: readonly Vote[], prefix: string): string[] {
  return [
    ...new Set(
      votes.flatMap(({ tags }) => tags.filter((tag) => tag.startsWith(prefix)).map((tag) => tag.slice(prefix.length))),
    ),
  ];
}

/** Some votes, weighted and fused by Dempster's rule. No votes are no evidence, which is not the same as 0.5. */
export function fused(votes: readonly Vote[]): Decision | undefined {
  return votes.length > 0 ? combine(votes.map(weighted)) : undefined;
}

/** A learned model's votes, if it had a say. */
export function learnedVotes({ votes }: Verdict): Vote[] {
  return votes.filter((vote) => isLearned(vote) && vote.weight > 0);
}

export function rounded(value: number, decimals: number): number {
  return Math.round(value * 10 ** decimals + 1e-9) / 10 ** decimals;
}
