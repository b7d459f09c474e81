import { defineDetection, option } from 'credence/guest';
import { against, MINUTE, pastLimit, SUSPECT } from '../shared/evidence.js';
import { DEVICE, deviceOf, keysOf, USER, userOf } from '../shared/identity.js';
import { earlierReports, REPORTS } from '../shared/reports.js';
import { on } from './actions.js';

const TAGS = ['brute-force', 'too-much-traffic'];
/** Guesses at one account from everywhere may be this many times the limit. */
const SPREAD_FACTOR = 3;

export default defineDetection({
  name: 'brute-force',
  description: 'Many sign-ins to one account with no success between them',
  config: {
    brute_force: option.table({
      limit: option.number({ default: 5, min: 1 }),
      window: option.number({ default: 10 * MINUTE, min: 1 }),
    }),
  },
  reads: [...USER, ...DEVICE, 'network', ...REPORTS],
  when: on(['sign-in'], 'success', 'failure'),
  state: true,
  decide({ request, labels, state, config }) {
    const { limit, window } = config.brute_force;
    const user = userOf(labels);
    if (!user) return;
    const sources = keysOf({ network: request.network, device: deviceOf(labels) });
    const tries = Math.max(
      state.rate(`codes:${request.network} ${user}`, window, 0),
      ...sources.map((source) => state.rate(`tries:${source} ${user}`, window)),
    );
    const spread = state.rate(`tries:${user}`, window);
    // Guesses from elsewhere never restrict, or anyone could lock the owner out.
    return (
      pastLimit(tries, limit, 2, ...TAGS) ?? (spread > limit * SPREAD_FACTOR ? against(SUSPECT, ...TAGS) : undefined)
    );
  },
  feedback({ request, labels, state, config }) {
    const user = userOf(labels);
    if (!user) return;
    const succeeded = labels.get('report') === 'success';
    // A failure after a success is the second factor's. The right password, given again, does not clear those.
    if (!succeeded && earlierReports(labels).includes('success'))
      state.rate(`codes:${request.network} ${user}`, config.brute_force.window);
    for (const source of keysOf({ network: request.network, device: deviceOf(labels) })) {
      // A known failure weighs a quarter more than an attempt whose end is unknown.
      if (succeeded) state.delete(`tries:${source} ${user}`);
      else state.rate(`tries:${source} ${user}`, config.brute_force.window, 0.25);
    }
    if (succeeded && state.rate(`tries:${user}`, config.brute_force.window, 0) > 0)
      state.rate(`tries:${user}`, config.brute_force.window, -1);
  },
});
