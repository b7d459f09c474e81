import { score } from '../../../common/decision/mass.js';
import type { Verdict, Vote } from '../../judge/types.js';
import { pull } from '../../judge/verdict.js';
import { fused, opinions, rounded, tagged, tagValues } from '../votes.js';
import { AXES, confidenceBand, type Scores, scoreBand, type Trace } from './pipeline.js';

const MAX_HIGHLIGHTS = 5;

/** A vote's tags name its axes. One with none is about the threat, and so about trust. */
export function scoresOf(verdict: Verdict): Scores {
  const votes = opinions(verdict);
  const plain = votes.filter((vote) => tagged([vote], ...AXES).length === 0);
  const entries = AXES.map((axis) => {
    const decision = fused([...tagged(votes, axis), ...(axis === 'deviation' ? [] : plain)]);
    if (!decision) return [axis, { score: null, confidence: 0 }];
    return [
      axis,
      {
        score: Math.round(100 * (axis === 'trust' ? 1 - score(decision) : score(decision))),
        confidence: rounded(1 - decision.unknown, 2),
      },
    ];
  });
  return Object.fromEntries(entries);
}

const asCode = (name: string): string => name.toUpperCase().replace(/[^A-Z0-9]+/g, '_');

function codesOf(vote: Vote): string[] {
  const reasons = tagValues([vote], 'reason:');
  return (reasons.length > 0 || pull(vote) < 0 ? reasons : [vote.detection]).map(asCode);
}

/** What the scores say by themselves, which is all there is when the caller brought them. */
function bandCodes(scores: Scores, { state }: Trace): string[] {
  const [trust, threat, deviation] = AXES.map((axis) => scoreBand(scores[axis].score));
  const codes = {
    HIGH_THREAT_SCORE: threat === 'high',
    HIGH_INFRASTRUCTURE_DEVIATION: deviation === 'high',
    LOW_REPUTATION_EVIDENCE: trust === 'low',
    KNOWN_BENIGN_PATTERN: state === 'E',
    INSUFFICIENT_EVIDENCE: state === 'C',
    MIXED_SIGNALS: state === 'F' || state === 'D',
  };
  return Object.entries(codes).flatMap(([code, holds]) => (holds ? [code] : []));
}

function driversOf(scores: Scores, { state }: Trace, verdict: Verdict): string[] {
  return [
    ...AXES.filter((axis) => confidenceBand(scores[axis].confidence) === 'low').map(
      (axis) => `LOW_${asCode(axis)}_CONFIDENCE`,
    ),
    ...(state === 'D' ? ['CONFLICTING_SIGNALS'] : []),
    ...(verdict.votes.some(({ error }) => error) ? ['DETECTION_UNAVAILABLE'] : []),
  ];
}

/** The reply's `decision`, `uncertainty` and `evidence`. */
export function explain(
  scores: Scores,
  trace: Trace,
  verdict: Verdict,
): { decision: object; uncertainty: object; evidence: object } {
  const votes = opinions(verdict).toSorted((a, b) => Math.abs(pull(b)) - Math.abs(pull(a)));
  const highlights = votes.flatMap((vote) =>
    codesOf(vote).map((code) => ({
      code,
      label: code[0] + code.slice(1).toLowerCase().replaceAll('_', ' '),
      impact:
        vote.decision.accepted > 0 && vote.decision.restricted > 0 ? 'mixed' : pull(vote) > 0 ? 'negative' : 'positive',
      strength: rounded(2 * Math.abs(pull(vote)), 2),
    })),
  );
  const codes = [...new Set([...highlights.map(({ code }) => code), ...bandCodes(scores, trace)])];
  const drivers = driversOf(scores, trace, verdict);
  const [lowest = 0, middle = 0] = AXES.map((axis) => scores[axis].confidence).sort((a, b) => a - b);
  return {
    decision: {
      recommended_action: trace.action,
      // This gives the one published value: 0.74, from 0.76, 0.72 and 0.84.
      action_confidence: rounded((lowest + middle) / 2, 2),
      reason_codes: codes,
      decision_rationale: { primary_reason_codes: codes.slice(0, 2), uncertainty_influencers: drivers },
    },
    uncertainty: { state: trace.uncertainty, requires_human_review: trace.action === 'escalate_to_human', drivers },
    evidence: {
      highlights: highlights.slice(0, MAX_HIGHLIGHTS),
      highlights_truncated: highlights.length > MAX_HIGHLIGHTS,
      source_count: votes.length,
    },
  };
}
