import { defineDetection } from 'credence/guest';
import { measures, ofWeight } from '../shared/evidence.js';
import { dollarsOf, VALUE } from './currency.js';

/** The first part only orders everyday payments. The second begins to count at some thousands. */
const weightOf = (dollars: number): number => 0.01 * Math.log1p(dollars / 5) + 0.06 * Math.log1p(dollars / 10_000);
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
    const weight = dollars > 0 ? weightOf(dollars) * (method && LIKE_CASH.test(method) ? LIKE_CASH_FACTOR : 1) : 0;
    // A currency that is not known here can still be learned from, in its own units.
    const known = Number.isNaN(dollars) ? { units: Number(labels.get('txn.value')), method } : { dollars, method };
    return { decision: ofWeight(Math.min(MOST, weight)), labels: measures('payment', known) };
  },
});
