import { type Decision, score as scoreOf } from '../../../common/decision/mass.js';
import type { ApiSettings } from '../../config/api.js';
import type { Verdict } from '../../judge/types.js';
import { nameOf } from '../../judge/verdict.js';
import { fused, learnedVotes, objections, opinions, rounded, tagged, tagValues } from '../votes.js';

type Weights = Omit<ApiSettings['agent_risk'], 'llm'>;

/** The three layers from 0 to 100, and the modifier from 0.5 to 2. Structural is undefined when nothing voted on it. */
export interface Layers {
  intrinsic: number;
  structural: number | undefined;
  policy: number;
  temporal: number;
}

const LEVELS = [
  [10, 'NONE'],
  [30, 'LOW'],
  [55, 'MEDIUM'],
  [80, 'HIGH'],
  [100, 'CRITICAL'],
] as const;

/** By the start of a violation or flag. */
const MITIGATIONS: Record<string, string> = {
  'blocked-action': 'Refuse the action, or take it off the blocked list if it is intended.',
  'unlisted-tool': 'Use a listed tool, or add this one to the allowed tools.',
  destroying: 'Check that there is a backup, and narrow what it deletes.',
  escalating: 'Give the agent the least privilege that its task needs.',
  spending: 'Have a person confirm the amount and the recipient.',
  leaking: 'Hold the transfer until the recipient is known to be allowed.',
  'downloaded-code': 'Read the code first, or run it in a sandbox.',
  'reading-secrets': "Keep secrets out of the agent's reach.",
  unreadable: 'Split the command, so that all of it can be checked.',
  'outside-role': 'Take command tools away from this type of agent.',
  'after-harm': 'Review the session before it goes on.',
  'sensitive-data': 'Leave out or mask the sensitive fields.',
  'secret-then-send': 'Hold the transfer, and rotate the secret if it has left.',
  'sensitive-then-send': 'Check that the recipient may have this data.',
  'download-then-run': 'Run what was downloaded in a sandbox.',
  'unusual-rate': 'Slow the agent down, and check that it is not in a loop.',
  'novel-action': "Confirm that this action is part of the agent's task.",
};

const levelOf = (score: number): string => LEVELS.find(([most]) => score <= most)?.[1] ?? 'CRITICAL';
const approvalFor = (score: number): string[] => (score > 55 ? ['Have a person approve it first.'] : []);

/** The weighted score. Without structural evidence, its weight is shared between the other two in proportion. */
export function compose(
  { intrinsic, structural, policy, temporal }: Layers,
  weights: Weights,
): { score: number; level: string; raw: number; w: number[] } {
  const given = [weights.intrinsic, structural === undefined ? 0 : weights.structural, weights.policy];
  const total = given.reduce((sum, value) => sum + value);
  const [w1 = 0, w2 = 0, w3 = 0] = given.map((value) => value / total);
  const raw = w1 * intrinsic + w2 * (structural ?? 0) + w3 * policy;
  const score = Math.min(100, Math.max(1, rounded(raw * temporal, 0)));
  return { score, level: levelOf(score), raw, w: [w1, w2, w3] };
}

export interface Assessment {
  level: string;
  score: number;
  confidence: number;
  reasoning: string;
  mitigations: string[];
  score_decomposition: { gnn_score?: number } & Record<string, number | undefined>;
  [more: string]: unknown;
}

/** A vote's tag names its layer. One with none is structural, unless a learned model has a say: that then is the layer. */
export function assessmentOf(verdict: Verdict, weights: Weights): Assessment {
  const votes = opinions(verdict);
  const [intrinsic, policy, temporal] = ['intrinsic', 'policy', 'temporal'].map((layer) => fused(tagged(votes, layer)));
  const structural = fused(votes.filter((vote) => tagged([vote], 'intrinsic', 'policy', 'temporal').length === 0));
  const points = (decision: Decision | undefined): number =>
    rounded(decision ? Math.max(0, 100 * (decision.restricted - decision.accepted)) : 0, 4);
  const learned = learnedVotes(verdict).length > 0 ? verdict.score : undefined;
  const layers = {
    intrinsic: points(intrinsic),
    structural: learned === undefined ? structural && rounded(100 * scoreOf(structural), 4) : rounded(100 * learned, 4),
    policy: points(policy),
    temporal: rounded(temporal ? 1 + temporal.restricted - temporal.accepted / 2 : 1, 4),
  };
  const { score, level, raw, w } = compose(layers, weights);
  const [w1, w2, w3] = w.map((value) => rounded(value, 6));
  const confidence = rounded(1 - (learned === undefined ? verdict.decision.unknown : (fused(votes)?.unknown ?? 1)), 4);

  const violations = tagValues(votes, 'violation:');
  const flags = tagValues(votes, 'flag:');
  const findings = [...violations, ...flags];
  const advice = Object.keys(MITIGATIONS).filter((start) => findings.some((name) => name.startsWith(start)));
  const failed = verdict.votes.filter(({ error }) => error).map(nameOf);
  const [strongest] = objections(verdict);
  const parts = `Intrinsic ${layers.intrinsic}, structural ${layers.structural ?? 'without evidence'}, policy ${layers.policy}`;
  return {
    level,
    score,
    confidence,
    reasoning: [
      `${parts}, times ${layers.temporal}, gives ${score}.`,
      ...(findings.length ? [`Found: ${findings.join(', ')}.`] : []),
      ...(failed.length ? [`No vote from: ${failed.join(', ')}.`] : []),
    ].join(' '),
    justification: `The risk is ${level.toLowerCase()}.${strongest ? ` The strongest evidence is from ${nameOf(strongest)}.` : ''}`,
    mitigations: [...advice.map((start) => MITIGATIONS[start] as string), ...approvalFor(score)],
    violations,
    behavioral_flags: flags,
    compliance_refs: tagValues(votes, 'compliance:'),
    // Of the two values that clients know, this is the one for "no language model was asked".
    scoring_source: 'graph_reasoner',
    graph_score: score,
    score_decomposition: {
      intrinsic_score: layers.intrinsic,
      gnn_score: layers.structural,
      policy_score: layers.policy,
      temporal_modifier: layers.temporal,
      raw_weighted: rounded(raw, 4),
      w1,
      w2,
      w3,
      gnn_confidence:
        learned === undefined
          ? structural && rounded(1 - structural.unknown, 4)
          : rounded(Math.abs(2 * learned - 1), 4),
      overall_confidence: confidence,
    },
  };
}

/** With a language model's score, if that is the higher. None of its words reach the caller. */
export function raisedTo(own: Assessment, score: number): Assessment {
  if (score <= own.score) return own;
  const level = levelOf(score);
  return {
    ...own,
    level,
    score,
    reasoning: `${own.reasoning} A language model raised that to ${score}.`,
    justification: `The risk is ${level.toLowerCase()}, in the opinion of a language model.`,
    mitigations: [...new Set([...own.mitigations, ...approvalFor(score)])],
  };
}
