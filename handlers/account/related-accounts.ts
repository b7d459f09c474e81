import { defineDetection } from 'credence/guest';
import { DAY, pastLimit } from '../shared/evidence.js';
import { DEVICE, deviceOf, USER, userOf } from '../shared/identity.js';
import { limitInWindow } from '../shared/options.js';
import { ATTEMPTS } from './actions.js';

export default defineDetection({
  name: 'related-accounts',
  description: 'More accounts on one device than a household has',
  config: {
    related: limitInWindow(6, 30 * DAY),
  },
  reads: [...USER, ...DEVICE],
  when: { actions: ATTEMPTS, present: DEVICE },
  state: true,
  decide({ labels, state, config: { related } }) {
    const user = userOf(labels);
    const accounts = user ? state.distinct(`accounts:${deviceOf(labels)}`, related.window, user) : 0;
    // A library's computer has many, so this never restricts by itself.
    return pastLimit(accounts, related.limit, Infinity, 'related-accounts');
  },
});
