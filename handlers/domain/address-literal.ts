import { defineDetection } from 'credence/guest';
import { against } from '../shared/evidence.js';
import { nameOf, TARGET, WHEN } from './name.js';

export default defineDetection({
  name: 'address-literal',
  description: 'An address in place of a name',
  reads: TARGET,
  when: WHEN,
  decide({ labels }) {
    if (nameOf(labels).isAddress) return against(0.85, 'deviation', 'trust', 'reason:address-literal');
  },
});
