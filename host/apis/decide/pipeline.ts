import { ACTIONS, type ApiSettings, POLICY_PROFILES, type STATES } from '../../config/api.js';

export const KINDS = {
  navigate: 1,
  fetch: 1,
  enrich: 2,
  download_file: 3,
  submit_credentials: 4,
  initiate_payment: 5,
} as const;
export const MODES = { read_only: 0, transactional: 1, privileged: 2 } as const;
export const SENSITIVITIES = { low: 0, medium: 1, high: 2, critical: 3 } as const;
export const AXES = ['trust', 'threat', 'deviation'] as const;

export type Action = (typeof ACTIONS)[number];
export type State = (typeof STATES)[number];
export type Profile = (typeof POLICY_PROFILES)[number];
export type Band = 'low' | 'medium' | 'high';

/** A score is null where nothing gave evidence. It then lies in no band. */
export type Scores = Record<(typeof AXES)[number], { score: number | null; confidence: number }>;

export interface Interaction {
  kind: keyof typeof KINDS;
  mode: keyof typeof MODES;
  sensitivity: keyof typeof SENSITIVITIES;
}

/** Each step of the way to an action. */
export interface Trace {
  tier: Band | 'critical';
  state: State;
  uncertainty: Band;
  routed: Action;
  shifted: Action;
  clamp?: 'low-confidence' | 'high-uncertainty';
  action: Action;
}

const [PROCEED, CAUTION, SANDBOX, ESCALATE, DENY] = ACTIONS;

/** By state, and then in the order of the profiles. */
const ROUTING: Record<State, Action[]> = {
  A: [SANDBOX, DENY, DENY, DENY],
  B: [CAUTION, SANDBOX, ESCALATE, ESCALATE],
  C: [CAUTION, CAUTION, SANDBOX, ESCALATE],
  D: [CAUTION, SANDBOX, SANDBOX, ESCALATE],
  E: [PROCEED, PROCEED, PROCEED, CAUTION],
  F: [PROCEED, CAUTION, SANDBOX, SANDBOX],
};
const CONFIDENCE_TO_DENY = 0.7;

export function scoreBand(score: number | null): Band | undefined {
  return score === null ? undefined : score >= 70 ? 'high' : score >= 40 ? 'medium' : 'low';
}

export function confidenceBand(confidence: number): Band {
  // The mean of three values that are each on a boundary must not round to below it.
  return confidence >= 0.8 - 1e-9 ? 'high' : confidence >= 0.55 - 1e-9 ? 'medium' : 'low';
}

function meanConfidence(scores: Scores): Band {
  return confidenceBand(AXES.reduce((sum, axis) => sum + scores[axis].confidence, 0) / AXES.length);
}

function tierOf({ kind, mode, sensitivity }: Interaction): Trace['tier'] {
  const total = KINDS[kind] + MODES[mode] + SENSITIVITIES[sensitivity];
  return total >= 7 ? 'critical' : total >= 5 ? 'high' : total >= 3 ? 'medium' : 'low';
}

function classify(scores: Scores): State {
  const [trust, threat, deviation] = AXES.map((axis) => scoreBand(scores[axis].score));
  if (threat === 'high' && confidenceBand(scores.threat.confidence) === 'high') return 'A';
  if (trust === 'high' && threat === 'low' && deviation === 'low') return 'E';
  if (trust === 'high' && (threat === 'high' || deviation === 'high')) return 'D';
  if (meanConfidence(scores) === 'low') return 'C';
  return deviation === 'high' && trust === 'low' ? 'B' : 'F';
}

/** The whole decision, as a pure function. */
export function decide(
  scores: Scores,
  interaction: Interaction,
  profile: Profile,
  routing: ApiSettings['decide']['routing'] = {},
): Trace {
  const tier = tierOf(interaction);
  const state = classify(scores);
  const uncertainty = ({ low: 'high', medium: 'medium', high: state === 'D' ? 'medium' : 'low' } as const)[
    meanConfidence(scores)
  ];
  const routed = routing[state]?.[profile] ?? (ROUTING[state][POLICY_PROFILES.indexOf(profile)] as Action);
  const shift = { low: 0, medium: 0, high: 1, critical: state === 'A' ? 2 : 1 }[tier];
  const shifted = ACTIONS[ACTIONS.indexOf(routed) + shift] ?? DENY;
  const trace = { tier, state, uncertainty, routed, shifted };
  if (shifted === DENY && Math.max(scores.threat.confidence, scores.deviation.confidence) < CONFIDENCE_TO_DENY) {
    return { ...trace, clamp: 'low-confidence', action: ESCALATE };
  }
  if (uncertainty === 'high' && shift > 0 && ACTIONS.indexOf(shifted) < ACTIONS.indexOf(ESCALATE)) {
    return { ...trace, clamp: 'high-uncertainty', action: ESCALATE };
  }
  return { ...trace, action: shifted };
}
