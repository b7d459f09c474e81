import { defineDetection } from 'credence/guest';
import { MINUTE, measures, pastLimit } from '../shared/evidence.js';
import { deviceOf, keysOf, userOf } from '../shared/identity.js';
import { limitInWindow } from '../shared/options.js';
import { isUnguessable, on } from './actions.js';
import { isFamiliar, VISITOR } from './history.js';

/** People need this long to finish signing in, so a success may still be on its way. */
const GRACE = 2 * MINUTE;
/** No office tries a limit's worth of new accounts in so few seconds. */
const BURST = 5;

export default defineDetection({
  name: 'credential-stuffing',
  description: 'One network or device trying many accounts, and getting into few',
  config: {
    stuffing: limitInWindow(10, 10 * MINUTE),
  },
  reads: [...VISITOR, 'action', 'label:auth.method', 'label:report'],
  // An assessment may get its account only with the report.
  when: on(['sign-in', 'assess'], 'success', 'failure'),
  state: true,
  decide(context) {
    const { request, labels, state, config } = context;
    const { limit, window } = config.stuffing;
    const user = userOf(labels);
    if (isUnguessable(labels.get('auth.method')) || (user && isFamiliar(context, user))) return;
    const tries = request.action === 'sign-in' ? user : undefined;
    let accounts = 0;
    const unlucky = keysOf({ network: request.network, device: deviceOf(labels) }).map((source) => {
      const tried = state.distinct(`tried:${source}`, window, tries);
      accounts = Math.max(accounts, tried);
      // Most sources try one account, and need no more counts.
      if (tried < 2) return 0;
      const [recent, burst] = [GRACE, BURST].map(
        (span) => 1 + state.distinct(`tried-${span}:${source}`, span, tries),
      ) as [number, number];
      if (tried <= limit) return 0;
      // An office behind one address signs in to many accounts too, and succeeds.
      const entered = state.distinct(`entered:${source}`, window);
      const awaited = burst > limit ? 0 : Math.min(recent, 2 * limit + entered);
      return Math.max(tried - awaited, state.distinct(`failed:${source}`, window)) - entered;
    });
    if (accounts <= 1) return;
    return {
      ...pastLimit(Math.max(0, ...unlucky), limit, 2, 'credential-stuffing', 'too-much-traffic'),
      labels: measures('sign-in', { accounts_from_source: accounts }),
    };
  },
  feedback({ request, labels, state, config }) {
    const user = userOf(labels);
    const lists = labels.get('report') === 'success' ? ['entered'] : ['tried', 'failed'];
    for (const source of user ? keysOf({ network: request.network, device: deviceOf(labels) }) : [])
      for (const list of lists) state.distinct(`${list}:${source}`, config.stuffing.window, user);
  },
});
