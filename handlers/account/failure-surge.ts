import { defineDetection } from 'credence/guest';
import { against, DAY, MINUTE, SUSPECT } from '../shared/evidence.js';
import { userOf } from '../shared/identity.js';
import { limitInWindow } from '../shared/options.js';
import { isUnguessable } from './actions.js';
import { isFamiliar, lastSeen, VISITOR } from './history.js';

const USUAL = 7 * DAY;
/** Without this many successes, a tenant may simply not report them. */
const LEAST_SUCCESSES = 20;
/** How far the share of sign-ins that get nowhere must be above the tenant's usual one, and above what at all. */
const SHARE = { rise: 0.3, least: 0.6 };

export default defineDetection({
  name: 'failure-surge',
  description: "Strangers, while far more of the tenant's sign-ins than usual fail or name unknown accounts",
  config: {
    surge: limitInWindow(20, 10 * MINUTE),
  },
  reads: [...VISITOR, 'label:auth.method', 'label:report'],
  counters: ({ surge }) => ({
    recent: { by: [], window: surge.window, when: { actions: ['sign-in'] } },
    usual: { by: [], window: USUAL, when: { actions: ['sign-in'] } },
  }),
  when: ({ surge }) => [
    { actions: ['sign-in'], phases: ['decide'], above: { 'count:recent': surge.limit / 2 } },
    { actions: ['sign-in'], phases: ['feedback'], equals: { 'label:report': ['success', 'failure'] } },
  ],
  state: true,
  decide(context) {
    const { labels, state, count, config } = context;
    const { limit, window } = config.surge;
    const user = userOf(labels);
    const usual = state.breaker('surge:usual', USUAL);
    // A tenant that reports nothing has no shares.
    if (usual.successes + usual.failures === 0) return;
    if (!user || isUnguessable(labels.get('auth.method')) || isFamiliar(context, user)) return;
    const unknown = state.rate('surge:strangers', window, Number(!lastSeen(state, user)));
    const recent = count('recent');
    if (recent <= limit) return;
    // One noisy source is for the other detections, and is no reason to challenge everyone. A large set is slow.
    const sources = state.distinct('surge:sources', window);
    if (sources <= limit) state.distinct('surge:sources', window, context.request.network);
    if (sources < limit / 2) return;
    const now = state.breaker('surge:recent', window);
    const [before, successesBefore] = [count('usual') - recent, usual.successes - now.successes];
    const hasBaseline = successesBefore >= LEAST_SUCCESSES && before > 0;
    const share = (hasBaseline ? recent - now.successes : now.failures) / recent;
    const usualShare = hasBaseline ? 1 - successesBefore / before : 0;
    const isWide = Math.max(now.failures, unknown - now.successes) > limit / 2;
    if (isWide && share > Math.max(SHARE.least, usualShare + SHARE.rise))
      return against(SUSPECT, 'credential-stuffing', 'failure-surge', 'unusual-pattern');
  },
  feedback({ labels, state, config }) {
    const result = labels.get('report') === 'success' ? 'success' : 'failure';
    state.breaker('surge:recent', config.surge.window, result);
    state.breaker('surge:usual', USUAL, result);
  },
});
