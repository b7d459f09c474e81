import { defineDetection, option } from 'credence/guest';
import { against, DAY } from '../shared/evidence.js';

const shape = option.table({
  age: option.number({ default: DAY, min: 0 }),
  /** In units of the currency. */
  value: option.number({ default: 500, min: 0 }),
  /** For currencies whose unit is far from a dollar's. */
  values: option.list(option.table({ currency: option.string(), value: option.number({ min: 0 }) }), {
    default: Object.entries({ JPY: 75_000, KRW: 700_000, INR: 40_000, IDR: 8e6, VND: 12e6 }).map(
      ([currency, value]) => ({ currency, value }),
    ),
  }),
});

export default defineDetection({
  name: 'new-account',
  description: 'A high value from an account that has only just been made',
  config: { new_account: shape },
  reads: ['label:user.created', 'label:txn.value', 'label:txn.currency'],
  when: { actions: ['payment'], present: ['label:user.created'] },
  decide({ labels, config: { new_account: own }, now }) {
    const currency = labels.get('txn.currency')?.toUpperCase();
    const high = own.values.find((entry) => entry.currency === currency)?.value ?? own.value;
    const value = Number(labels.get('txn.value'));
    const isNew = now() - Number(labels.get('user.created')) < own.age * 1000;
    if (isNew && value > high) return against(value > 4 * high ? 0.5 : 0.35, 'stolen-instrument', 'new-account');
  },
});
