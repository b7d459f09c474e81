import { defineDetection } from 'credence/guest';
import { against, BLOCK, DAY, SUSPECT } from '../shared/evidence.js';
import { DEVICE, deviceOf, keysOf, USER, userOf } from '../shared/identity.js';
import { earlierReports, REPORTS } from '../shared/reports.js';

const KEPT = 365 * DAY;
/** Signs of fraud that are not yet a finding. */
const WARNINGS = ['chargeback-inquiry', 'chargeback-alert', 'payment-heuristics', 'merchant-deny'];
const CLEARING = ['legitimate', 'chargeback-reversed'];
const FRAUD_POINTS = 2;
/** A BIN and four digits, which thousands of cards have in common. */
const SHARED_CARD = /^card:\d{6,8}-\d{4}$/;

/** What one payment's reports come to, in their order. One dispute may be about the goods, and fraud counts as two. */
function pointsOf(reports: string[]): number {
  const standing = reports.slice(reports.findLastIndex((report) => CLEARING.includes(report)) + 1);
  const found = Number(standing.includes('chargeback')) + (standing.includes('fraud') ? FRAUD_POINTS : 0);
  const isDoubted =
    standing.findLastIndex((report) => WARNINGS.includes(report)) > standing.lastIndexOf('merchant-approve');
  return found || Number(isDoubted);
}

export default defineDetection({
  name: 'chargeback-history',
  description: 'A card, account or device with chargebacks or fraud in the last year',
  reads: [...USER, ...DEVICE, 'label:txn.card', ...REPORTS],
  when: [
    { actions: ['payment'], phases: ['decide'] },
    {
      actions: ['payment'],
      equals: { 'label:report': ['chargeback', 'fraud', 'merchant-approve', ...WARNINGS, ...CLEARING] },
    },
    { actions: ['sign-in', 'assess'], equals: { 'label:report': ['legitimate'] } },
  ],
  state: true,
  decide({ labels, state }) {
    const keys = keysOf({ card: labels.get('txn.card'), user: userOf(labels), device: deviceOf(labels) });
    const pointsAt = (key: string): number =>
      Math.min(Number(state.get(`disputes:${key}`) ?? 0), SHARED_CARD.test(key) ? 1 : Infinity);
    const points = Math.max(0, ...keys.map(pointsAt));
    if (points > 0) return against(points > 1 ? BLOCK : SUSPECT, 'chargeback-history');
  },
  feedback({ labels, state }) {
    const report = labels.get('report') ?? '';
    const earlier = earlierReports(labels);
    // An event that carries its own report has no past to check. Its reversal is believed.
    const isBelieved = report === 'chargeback-reversed' && labels.get('report.earlier') === undefined;
    const change = isBelieved ? -1 : pointsOf([...earlier, report]) - pointsOf(earlier);
    const user = userOf(labels);
    // The owner is back, so the fraud on the account was someone else's.
    const wasVictim =
      report === 'legitimate' && change === 0 && Number(state.get(`disputes:user:${user}`)) >= FRAUD_POINTS;
    for (const key of keysOf({ card: labels.get('txn.card'), user, device: deviceOf(labels) })) {
      if (wasVictim || (change !== 0 && state.increment(`disputes:${key}`, change, { ttl: KEPT }) <= 0))
        state.delete(`disputes:${key}`);
    }
  },
});
