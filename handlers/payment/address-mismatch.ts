import { defineDetection } from 'credence/guest';
import { against, SUSPECT } from '../shared/evidence.js';

export default defineDetection({
  name: 'address-mismatch',
  description: "A card's billing country that is neither where the goods go nor where the buyer is",
  reads: ['label:txn.billing.country', 'label:txn.shipping.country', 'label:geo.country'],
  when: { actions: ['payment'], present: ['label:txn.billing.country'] },
  decide({ labels }) {
    const billing = labels.get('txn.billing.country')?.toUpperCase();
    const others = [labels.get('txn.shipping.country'), labels.get('geo.country')];
    const differing = others.filter((country) => country && country.toUpperCase() !== billing).length;
    // One difference is a gift or a holiday, and counts only beside other evidence.
    if (differing > 0) return against(differing === 2 ? SUSPECT : 0.1, 'stolen-instrument', 'address-mismatch');
  },
});
