import { defineDetection } from 'credence/guest';
import { measures, ofWeight } from '../shared/evidence.js';
import { dollarsOf, VALUE } from './currency.js';

/** Each part is a weight for every factor of e above some dollars. The first only orders everyday payments. */
const PARTS = [
  [0.01, 5],
  [0.06, 10_000],
] as const;
/** What is paid this way is hard to trace and to get back. */
const LIKE_CASH = /gift|prepaid|voucher|crypto|bitcoin/i;
const LIKE_CASH_FACTOR = 1.5;
/** Suspected. No value is restricted by itself. */
const MOST = 0.5;

export default defineDetection({
  name: 'amount',
  description: "Evidence that rises with a payment's value, and more so if it is paid with something like cash",
  reads: [...VALUE, 'label:txn.method'],
  when: { actions: ['payment'], present: ['label:txn.value'] },
  decide({ labels }) {
    const [dollars, method] = [dollarsOf(labels), labels.get('txn.method')];
    const weight = dollars > 0 ? PARTS.reduce((sum, [each, from]) => sum + each * Math.log1p(dollars / from), 0) : 0;
    return {
      decision: ofWeight(Math.min(MOST, weight * (LIKE_CASH.test(method ?? '') ? LIKE_CASH_FACTOR : 1))),
      labels: measures('payment', {
        // A currency that is not known here can still be learned from, in its own units.
        [Number.isNaN(dollars) ? 'units' : 'dollars']: Number.isNaN(dollars)
          ? Number(labels.get('txn.value'))
          : dollars,
        method,
      }),
    };
  },
});
