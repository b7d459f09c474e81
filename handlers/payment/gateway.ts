import { accept, defineDetection } from 'credence/guest';
import { against, BLOCK } from '../shared/evidence.js';
import { dollarsOf, VALUE } from './currency.js';

// The card networks' letters and ISO 8583's numbers, and the words that gateways use for them.
const MISMATCH = /^(?:n|no|no[_ ]?match|not[_ ]?matched|mismatch|fail(?:ed)?|incorrect)$/i;
const MATCH = /^(?:[myxdf]|match(?:ed)?|pass)$/i;
const STOLEN = /^(?:0[47]|34|4[13]|59)$|stolen|lost|pick_?up|fraud/i;
const WRONG_CODE = /^(?:82|n7)$|(?:incorrect|invalid)_cv[cv]/i;
const LARGE_DOLLARS = 1000;

export default defineDetection({
  name: 'gateway',
  description: "What the card's issuer said of the security code, the address and the card",
  reads: ['label:txn.cvv', 'label:txn.avs', 'label:txn.response', ...VALUE],
  when: { actions: ['payment'], present: ['label:txn.cvv', 'label:txn.avs', 'label:txn.response'] },
  decide({ labels }) {
    const [cvv = '', avs = '', response = ''] = (['txn.cvv', 'txn.avs', 'txn.response'] as const).map((name) =>
      labels.get(name)?.trim(),
    );
    if (STOLEN.test(response)) return against(BLOCK, 'stolen-instrument', 'gateway:stolen');
    const faults = [
      ...(MISMATCH.test(cvv) || WRONG_CODE.test(response) ? ['cvv'] : []),
      ...(MISMATCH.test(avs) ? ['avs'] : []),
    ];
    if (faults.length === 0)
      return MATCH.test(cvv) && MATCH.test(avs)
        ? { decision: accept(0.1), tags: ['stolen-instrument', 'gateway:match'] }
        : undefined;
    // People move house and mistype, and seldom both at once.
    const [usual, large] = faults.length > 1 ? [0.55, BLOCK] : faults[0] === 'cvv' ? [0.3, 0.5] : [0.15, 0.3];
    const tags = faults.map((fault) => `gateway:${fault}`);
    return against(dollarsOf(labels) > LARGE_DOLLARS ? large : usual, 'stolen-instrument', ...tags);
  },
});
