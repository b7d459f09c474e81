import { defineDetection, option } from 'credence/guest';
import { against, BLOCK, DAY, HOUR, MINUTE } from '../shared/evidence.js';
import { DEVICE, deviceOf, keysOf, USER, userOf } from '../shared/identity.js';
import { ATTEMPT, isRetry } from './retries.js';

const BURST = 10 * MINUTE;
/** The store forgets up to a twentieth of a window early, so this covers a whole day. */
const WHOLE_DAY = (DAY * 20) / 19;
const FLAGGED = 0.45;

export default defineDetection({
  name: 'velocity',
  description: 'Many payments by one account, device or card, over minutes or a day, or one card on many accounts',
  config: {
    velocity: option.table({
      /** By one account or device in a day. */
      daily: option.number({ default: 2, min: 1 }),
      /** With one card in an hour, and the accounts on one card in a day. */
      payments: option.number({ default: 5, min: 1 }),
      accounts: option.number({ default: 3, min: 1 }),
    }),
  },
  reads: [...USER, ...DEVICE, ...ATTEMPT],
  when: [
    { actions: ['payment'], phases: ['decide'] },
    { actions: ['payment'], equals: { 'label:report': ['failure'] } },
  ],
  state: true,
  decide({ labels, state, config: { velocity } }) {
    const [user, card] = [userOf(labels), labels.get('txn.card')?.slice(0, 200)];
    const amount = Number(!isRetry(labels, state, 'asked'));
    const ofCard = card
      ? Math.max(
          state.rate(`payments:${card}`, HOUR, amount) / velocity.payments,
          state.distinct(`holders:${card}`, DAY, user) / velocity.accounts,
        )
      : 0;
    let [daily, burst] = [0, 0];
    for (const payer of keysOf({ user, device: deviceOf(labels) })) {
      daily = Math.max(daily, state.rate(`day:${payer}`, WHOLE_DAY, amount) / velocity.daily);
      burst = Math.max(burst, state.rate(`burst:${payer}`, BURST, amount) / velocity.daily);
    }
    // Keen customers buy often too, so over a day it takes a great deal to be restricted.
    const strength = ofCard > 2 || burst > 3 || daily > 8 ? BLOCK : Math.max(ofCard, daily) > 1 ? FLAGGED : 0;
    if (strength) return against(strength, 'stolen-instrument', 'velocity');
  },
  // A payment that was declined is card-testing's to count.
  feedback({ labels, state }) {
    if (isRetry(labels, state, 'declined')) return;
    for (const payer of keysOf({ user: userOf(labels), device: deviceOf(labels) })) {
      for (const [key, window] of [
        [`day:${payer}`, WHOLE_DAY],
        [`burst:${payer}`, BURST],
      ] as const)
        if (state.rate(key, window, 0) > 0) state.rate(key, window, -1);
    }
  },
});
