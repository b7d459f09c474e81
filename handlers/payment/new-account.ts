import { defineDetection, option } from 'credence/guest';
import { against, DAY } from '../shared/evidence.js';
import { dollarsOf, VALUE } from './currency.js';

const shape = option.table({
  age: option.number({ default: DAY, min: 0 }),
  /** In US dollars, or their rough equal. */
  value: option.number({ default: 500, min: 0 }),
  /** In place of that, in units of each currency. */
  values: option.list(option.table({ currency: option.string(), value: option.number({ min: 0 }) })),
});

export default defineDetection({
  name: 'new-account',
  description: 'A high value from an account that has only just been made',
  config: { new_account: shape },
  reads: ['label:user.created', ...VALUE],
  when: { actions: ['payment'], present: ['label:user.created'] },
  decide({ labels, config: { new_account: own }, now }) {
    const currency = labels.get('txn.currency')?.toUpperCase();
    const given = own.values.find((entry) => entry.currency === currency);
    const [value, high] = given ? [Number(labels.get('txn.value')), given.value] : [dollarsOf(labels), own.value];
    const isNew = now() - Number(labels.get('user.created')) < own.age * 1000;
    if (isNew && value > high) return against(value > 4 * high ? 0.5 : 0.35, 'stolen-instrument', 'new-account');
  },
});
