import { defineDetection } from 'credence/guest';
import { against } from '../shared/evidence.js';

/** A blocker can keep the script from loading, and a slow typist can outlast a token. */
const PROBLEMS: Record<string, number> = {
  missing: 0.3,
  expired: 0.3,
  automation: 0.5,
  'wrong-action': 0.5,
  malformed: 0.7,
  duplicate: 0.7,
};

export default defineDetection({
  name: 'token',
  description: 'A browser token that is missing, forged, stale, reused, or from an automated browser',
  reads: ['label:token.problem'],
  when: { present: ['label:token.problem'] },
  decide({ labels }) {
    const problem = labels.get('token.problem') ?? '';
    if (!Object.hasOwn(PROBLEMS, problem)) return;
    const reason = problem === 'automation' || problem === 'duplicate' ? 'automation' : 'unexpected-environment';
    return against(PROBLEMS[problem] as number, `token:${problem}`, reason);
  },
});
