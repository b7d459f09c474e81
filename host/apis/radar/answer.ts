import { isFlagged } from '../../../common/decision/mass.js';
import type { Verdict, Vote } from '../../judge/types.js';
import { nameOf } from '../../judge/verdict.js';
import { objections, opinions, tagged, tagValues } from '../votes.js';

export const LIST_TYPES = [
  'ip_address',
  'domain',
  'email',
  'device',
  'user_agent',
  'device_fingerprint',
  'country',
] as const;

/** Each control, with the tags that mean it besides its own name. */
const CONTROLS: Record<string, string[]> = {
  restriction: ['disposable-email'],
  brute_force_attack: ['brute-force', 'rate-limit'],
  credential_stuffing: ['related-accounts'],
  domain_sign_up_rate_limit: ['domain-sign-up-rate'],
  ip_sign_up_rate_limit: ['ip-sign-up-rate'],
  impossible_travel: [],
  repeat_sign_up: [],
  stale_account: [],
  unrecognized_device: [],
  bot_detection: [],
};
/** The schema's list is closed, and this is its most general member. */
const OTHER_CONTROL = 'bot_detection';

export interface Answer {
  verdict: 'allow' | 'challenge' | 'block';
  reason: string;
  attempt_id: string;
  control?: string;
  blocklist_type?: string;
}

function controlOf(vote: Vote): Pick<Answer, 'control' | 'blocklist_type'> {
  const names = [vote.detection, ...vote.tags];
  const blocklist_type = tagValues([vote], 'list:').find((type) => LIST_TYPES.some((known) => known === type));
  const [control = OTHER_CONTROL] =
    Object.entries(CONTROLS).find(
      ([name, tags]) =>
        (name !== 'restriction' || blocklist_type) &&
        names.some((tag) => tag.replaceAll('-', '_') === name || tags.includes(tag)),
    ) ?? [];
  return control === 'restriction' ? { control, blocklist_type } : { control };
}

export function answerFor(verdict: Verdict, observeOnly: boolean): Answer {
  const attempt_id = `radar_att_${verdict.id.toUpperCase()}`;
  const allow = (reason: string): Answer => ({ verdict: 'allow', reason, attempt_id });
  if (tagged(opinions(verdict), 'allow-list').length > 0) return allow('Matched an allow list');
  if (!isFlagged(verdict.outcome)) return allow('No Radar control detected');
  if (observeOnly) return allow(`Observed only: the attempt is ${verdict.outcome}`);
  const [strongest] = objections(verdict);
  return {
    verdict: verdict.outcome === 'restricted' ? 'block' : 'challenge',
    reason: `Detected enabled Radar control${strongest ? ` (${nameOf(strongest)})` : ''}`,
    attempt_id,
    ...(strongest ? controlOf(strongest) : { control: OTHER_CONTROL }),
  };
}
