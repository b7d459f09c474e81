import { defineDetection } from 'credence/guest';
import { against, BLOCK, DAY } from '../shared/evidence.js';
import { emailOf, inboxOf } from '../shared/identity.js';
import { limitInWindow } from '../shared/options.js';
import { on } from './actions.js';

export default defineDetection({
  name: 'repeat-sign-up',
  description: 'One inbox signing up again and again',
  config: {
    repeat_sign_ups: limitInWindow(3, 90 * DAY),
  },
  reads: ['label:user.email'],
  when: on(['sign-up'], 'success'),
  state: true,
  decide({ labels, state, config: { repeat_sign_ups: own } }) {
    const email = emailOf(labels);
    if (!email) return;
    // Trying one address again is no new use of it, unless an earlier try got through.
    const spellings = state.distinct(`spellings:${inboxOf(email)}`, own.window, email);
    const uses = Number(state.get(`signed-up:${inboxOf(email)}`) ?? 0) + 1;
    if (Math.max(spellings, uses) > own.limit) return against(BLOCK, 'repeat-sign-up');
  },
  feedback({ labels, state, config }) {
    const email = emailOf(labels);
    if (email) state.increment(`signed-up:${inboxOf(email)}`, 1, { ttl: config.repeat_sign_ups.window });
  },
});
