import { accept, defineDetection, type Http, option } from 'credence/guest';
import { against, DAY } from '../shared/evidence.js';
import { nameOf, TARGET, WHEN } from './name.js';

/** When the domain was registered, in milliseconds, or NaN if the registry does not say. */
function registered(http: Http, base: string, site: string): number {
  const { status, body } = http.fetch(`${base.replace(/\/$/, '')}/domain/${encodeURIComponent(site)}`, {
    headers: { accept: 'application/rdap+json' },
  });
  if (status === 404) return Number.NaN;
  if (status !== 200) throw new Error(`RDAP answered ${status}`);
  const { events = [] }: { events?: { eventAction?: string; eventDate?: string }[] } = JSON.parse(body);
  return Date.parse(events.find((event) => event.eventAction === 'registration')?.eventDate ?? '');
}

export default defineDetection({
  name: 'registration-age',
  description: 'How long ago the domain was registered, by RDAP. Off until config.rdap is set and its host granted',
  config: {
    /** A base URL, such as https://rdap.org. */
    rdap: option.string({ default: '' }),
    /** The registries to which it may redirect. */
    rdap_hosts: option.list(option.string()),
  },
  reads: TARGET,
  when: ({ rdap }) => (rdap ? WHEN : []),
  state: true,
  http: ({ rdap, rdap_hosts }) =>
    rdap ? [/^https?:\/\/([^/]+)/.exec(rdap.toLowerCase())?.[1] ?? rdap, ...rdap_hosts] : [],
  decide({ labels, config, http, state, now }) {
    const { isAddress, isHosted, site, label } = nameOf(labels);
    if (isAddress || isHosted || !label) return;
    let since = state.get(`registered:${site}`);
    if (since === undefined) {
      since = String(registered(http, config.rdap, site));
      state.set(`registered:${site}`, since, { ttl: DAY });
    }
    const days = (now() - Number(since)) / (DAY * 1000);
    if (days < 30) return against(0.75, 'trust', 'deviation', 'reason:newly-registered-domain');
    if (days > 730)
      return { decision: accept(0.75), tags: ['trust', 'threat', 'deviation', 'reason:long-operational-history'] };
  },
});
