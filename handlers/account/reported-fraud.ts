import { defineDetection } from 'credence/guest';
import { against, DAY } from '../shared/evidence.js';
import { DEVICE, deviceOf, keysOf, USER, userOf } from '../shared/identity.js';
import { earlierReports, REPORTS } from '../shared/reports.js';
import { ATTEMPTS, on } from './actions.js';

/** The account may be the victim's, and an address soon changes hands. The device is the fraudster's own. */
const TRACES: Record<string, { strength: number; ttl: number }> = {
  device: { strength: 0.8, ttl: 180 * DAY },
  user: { strength: 0.5, ttl: 30 * DAY },
  network: { strength: 0.25, ttl: 2 * DAY },
};
const traceOf = (key: string) => TRACES[key.slice(0, key.indexOf(':'))] as (typeof TRACES)[string];

export default defineDetection({
  name: 'reported-fraud',
  description: 'A device, account or network that took part in a reported fraud',
  reads: [...USER, ...DEVICE, 'network', ...REPORTS],
  when: on(ATTEMPTS, 'fraud', 'social-spam', 'legitimate', 'chargeback-reversed'),
  state: true,
  decide({ request, labels, state }) {
    const keys = keysOf({ device: deviceOf(labels), user: userOf(labels), network: request.network });
    const found = keys.find((key) => state.get(`fraud:${key}`));
    if (found) return against(traceOf(found).strength, 'reported-fraud', 'unusual-pattern');
  },
  feedback({ request, labels, state }) {
    const report = labels.get('report');
    // A reversal speaks only of its own payment.
    if (report === 'chargeback-reversed' && !earlierReports(labels).includes('fraud')) return;
    for (const key of keysOf({ device: deviceOf(labels), user: userOf(labels), network: request.network })) {
      if (report === 'fraud' || report === 'social-spam') state.set(`fraud:${key}`, '1', { ttl: traceOf(key).ttl });
      else state.delete(`fraud:${key}`);
    }
  },
});
