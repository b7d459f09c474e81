import { defineDetection, option } from 'credence/guest';
import { DAY, HOUR, pastLimit } from '../shared/evidence.js';
import { USER, userOf } from '../shared/identity.js';

export default defineDetection({
  name: 'velocity',
  description: 'One card paying many times in an hour, or for many accounts in a day',
  config: {
    velocity: option.table({
      payments: option.number({ default: 5, min: 1 }),
      accounts: option.number({ default: 3, min: 1 }),
    }),
  },
  reads: [...USER, 'label:txn.card'],
  when: { actions: ['payment'], present: ['label:txn.card'] },
  state: true,
  decide({ labels, state, config: { velocity } }) {
    const card = labels.get('txn.card')?.slice(0, 200);
    const payments = state.rate(`payments:${card}`, HOUR) / velocity.payments;
    const accounts = state.distinct(`holders:${card}`, DAY, userOf(labels)) / velocity.accounts;
    return pastLimit(Math.max(payments, accounts), 1, 2, 'stolen-instrument', 'velocity');
  },
});
