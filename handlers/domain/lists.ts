import { accept, defineDetection, option } from 'credence/guest';
import { against } from '../shared/evidence.js';
import { nameOf, parseName, TARGET, WHEN } from './name.js';

const listed = new Map<string, 'trusted' | 'blocked'>();

export default defineDetection({
  name: 'lists',
  description: "The operator's trusted and blocked domains, with all that lies under them",
  config: { trusted: option.list(option.string()), blocked: option.list(option.string()) },
  reads: TARGET,
  when: WHEN,
  init({ config }) {
    for (const list of ['trusted', 'blocked'] as const) {
      for (const domain of config[list])
        listed.set(/^[a-z0-9.-]+$/.test(domain) ? domain : parseName(domain.replace(/^\*\./, '')).host, list);
    }
  },
  decide({ labels }) {
    if (listed.size === 0) return;
    // The longest match wins, so one subdomain of a trusted site can be blocked.
    const parts = nameOf(labels).host.split('.');
    const list = parts.map((_, at) => listed.get(parts.slice(at).join('.'))).find(Boolean);
    if (list === 'trusted')
      return { decision: accept(0.99), tags: ['trust', 'threat', 'deviation', 'reason:operator-trusted'] };
    if (list === 'blocked') return against(0.999, 'trust', 'threat', 'reason:operator-blocked');
  },
});
