import { defineDetection, option } from 'credence/guest';
import { against, BLOCK, DAY } from '../shared/evidence.js';
import { emailOf } from '../shared/identity.js';
import { on } from './actions.js';

/** The inbox that an address leads to: without a +tag, and at Gmail without dots. */
function inboxOf(email: string): string {
  const at = email.lastIndexOf('@');
  const [local, domain] = [email.slice(0, at).replace(/\+.*/, ''), email.slice(at + 1)];
  return domain === 'gmail.com' || domain === 'googlemail.com'
    ? `${local.replaceAll('.', '')}@gmail.com`
    : `${local}@${domain}`;
}

export default defineDetection({
  name: 'repeat-sign-up',
  description: 'One inbox signing up again and again',
  config: {
    repeat_sign_ups: option.table({
      limit: option.number({ default: 3, min: 1 }),
      window: option.number({ default: 90 * DAY, min: 1 }),
    }),
  },
  reads: ['label:user.email'],
  when: on(['sign-up'], 'failure'),
  state: true,
  decide({ labels, state, config: { repeat_sign_ups: own } }) {
    const email = emailOf(labels);
    if (email && state.increment(`inbox:${inboxOf(email)}`, 1, { ttl: own.window }) > own.limit)
      return against(BLOCK, 'repeat-sign-up');
  },
  // A sign-up that failed, as on a weak password, was no use of the address.
  feedback({ labels, state }) {
    const key = `inbox:${inboxOf(emailOf(labels) ?? '')}`;
    if (Number(state.get(key)) > 0) state.increment(key, -1);
  },
});
