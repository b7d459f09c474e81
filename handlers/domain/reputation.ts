import { accept, defineDetection } from 'credence/guest';
import { against } from '../shared/evidence.js';
import { misuseOf } from './brand-misuse.js';
import { BRANDS, brandsOf, isOfficial, nameOf, pathOf, TARGET, WHEN } from './name.js';
import { isUsersContent, POPULAR, rankOf } from './standing.js';

const AXES = ['trust', 'threat', 'deviation'];
/** Up to which rank a site gets how much trust. */
const TRUST = [
  [1000, 0.85],
  [10_000, 0.8],
  [100_000, 0.65],
] as const;
/** Further down, lists of the most visited sites hold malware's own domains too. */
const LONG_TAIL = { accepted: 0.45, restricted: 0.2, unknown: 0.35 };

export default defineDetection({
  name: 'reputation',
  description: "Trust in the brands' own domains and in popular ones, and a little doubt about all others",
  config: BRANDS,
  reads: [...TARGET, POPULAR],
  when: WHEN,
  decide(context) {
    const { labels, lists, config } = context;
    const name = nameOf(labels);
    if (isUsersContent(name, '')) return against(0.15, 'trust', 'reason:user-content');
    if (isUsersContent(name, pathOf(labels))) return against(0.15, 'trust', 'reason:user-content', 'url');
    const isApex = name.subdomain === '' || name.subdomain === 'www';
    const inherited = 'reason:apex-domain-trust-inheritance';
    if (isOfficial(name, brandsOf(config)))
      return {
        decision: accept(isApex ? 0.9 : 0.8),
        tags: [...AXES, isApex ? 'reason:strong-brand-alignment' : inherited],
      };
    const standing = rankOf(name, lists);
    if (!standing) return against(name.isHosted ? 0.2 : 0.1, 'trust', 'reason:low-reputation-evidence');
    const [, trust] = TRUST.find(([most]) => standing.rank <= most) ?? [];
    const axes = misuseOf(context).strength > 0 ? ['trust'] : AXES;
    return {
      decision: trust ? accept(trust) : LONG_TAIL,
      tags: [...axes, isApex || standing.isExact ? 'reason:popular-domain' : inherited],
    };
  },
});
