import { combine } from '../../common/decision/combine.js';
import { abstains, type Decision, weight } from '../../common/decision/mass.js';
import type { Verdict, Vote } from '../judge/types.js';
import { pull } from '../judge/verdict.js';

/** The votes that count for something, from the most restricting to the most accepting. */
export function opinions({ votes }: Verdict): Vote[] {
  return votes.filter((vote) => !abstains(weight(vote.decision, vote.weight))).sort((a, b) => pull(b) - pull(a));
}

export function objections(verdict: Verdict): Vote[] {
  return opinions(verdict).filter((vote) => pull(vote) > 0);
}

export function tagged(votes: Vote[], ...tags: string[]): Vote[] {
  return votes.filter((vote) => vote.tags.some((tag) => tags.includes(tag)));
}

/** What follows a prefix such as `flag:` in the votes' tags, each once. */
export function tagValues(votes: Vote[], prefix: string): string[] {
  return [
    ...new Set(
      votes.flatMap(({ tags }) => tags.filter((tag) => tag.startsWith(prefix)).map((tag) => tag.slice(prefix.length))),
    ),
  ];
}

/** Some votes, weighted and fused by Dempster's rule. No votes are no evidence, which is not the same as 0.5. */
export function fused(votes: Vote[]): Decision | undefined {
  return votes.length > 0 ? combine(votes.map((vote) => weight(vote.decision, vote.weight))) : undefined;
}

export function rounded(value: number, decimals: number): number {
  return Math.round(value * 10 ** decimals + 1e-9) / 10 ** decimals;
}
