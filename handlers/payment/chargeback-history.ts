import { defineDetection } from 'credence/guest';
import { against, BLOCK, DAY, SUSPECT } from '../shared/evidence.js';
import { DEVICE, deviceOf, keysOf, USER, userOf } from '../shared/identity.js';
import { earlierReports, REPORTS } from '../shared/reports.js';

const KEPT = 365 * DAY;
/** One dispute may be about the goods. Fraud counts as two. */
const POINTS: Record<string, number> = { chargeback: 1, fraud: 2, 'chargeback-reversed': -1, legitimate: -2 };
/** These take points back, but only those of the same payment. */
const UNDOES: Record<string, string> = { 'chargeback-reversed': 'chargeback', legitimate: 'fraud' };

export default defineDetection({
  name: 'chargeback-history',
  description: 'A card, account or device with chargebacks or fraud in the last year',
  reads: [...USER, ...DEVICE, 'label:txn.card', ...REPORTS],
  when: [
    { actions: ['payment'], phases: ['decide'] },
    { actions: ['payment'], equals: { 'label:report': Object.keys(POINTS) } },
  ],
  state: true,
  decide({ labels, state }) {
    const keys = keysOf({ card: labels.get('txn.card'), user: userOf(labels), device: deviceOf(labels) });
    const points = Math.max(0, ...keys.map((key) => Number(state.get(`disputes:${key}`) ?? 0)));
    if (points > 0) return against(points > 1 ? BLOCK : SUSPECT, 'chargeback-history');
  },
  feedback({ labels, state }) {
    const report = labels.get('report') ?? '';
    const [points = 0, undone] = [POINTS[report], UNDOES[report]];
    // An event that carries its own report has no past to check. Its reversal is believed.
    const isBelieved = report === 'chargeback-reversed' && labels.get('report.earlier') === undefined;
    if (undone && !isBelieved && !earlierReports(labels).includes(undone)) return;
    for (const key of keysOf({ card: labels.get('txn.card'), user: userOf(labels), device: deviceOf(labels) })) {
      if (state.increment(`disputes:${key}`, points, { ttl: KEPT }) <= 0) state.delete(`disputes:${key}`);
    }
  },
});
