import { accept, defineDetection } from 'credence/guest';
import { against } from '../shared/evidence.js';
import { BRANDS, brandsOf, isOfficial, nameOf, TARGET, WHEN } from './name.js';

/** Parts of a brand's site where anyone can publish. */
const USER_CONTENT = /^(?:sites|docs|drive|script|forms|gist|raw|dl)(?:\.|$)/;

export default defineDetection({
  name: 'reputation',
  description: "Trust in the brands' own domains, and a little doubt about all others",
  config: BRANDS,
  reads: TARGET,
  when: WHEN,
  decide({ labels, config }) {
    const name = nameOf(labels);
    if (isOfficial(name, brandsOf(config)) && !USER_CONTENT.test(name.subdomain)) {
      const isApex = name.subdomain === '' || name.subdomain === 'www';
      const reason = isApex ? 'reason:strong-brand-alignment' : 'reason:apex-domain-trust-inheritance';
      return { decision: accept(isApex ? 0.9 : 0.8), tags: ['trust', 'threat', 'deviation', reason] };
    }
    return against(name.isHosted ? 0.2 : 0.1, 'trust', 'reason:low-reputation-evidence');
  },
});
