import { defineDetection } from 'credence/guest';
import { against, BLOCK, DAY, SUSPECT } from '../shared/evidence.js';
import { DEVICE, deviceOf, keysOf, USER, userOf } from '../shared/identity.js';

const KEPT = 365 * DAY;
/** One dispute may be about the goods. Fraud counts as two. */
const POINTS: Record<string, number> = { chargeback: 1, fraud: 2, 'chargeback-reversed': -1 };

export default defineDetection({
  name: 'chargeback-history',
  description: 'A card, account or device with chargebacks or fraud in the last year',
  reads: [...USER, ...DEVICE, 'label:txn.card', 'label:report'],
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
    const points = POINTS[labels.get('report') ?? ''] ?? 0;
    for (const key of keysOf({ card: labels.get('txn.card'), user: userOf(labels), device: deviceOf(labels) })) {
      if (state.increment(`disputes:${key}`, points, { ttl: KEPT }) <= 0) state.delete(`disputes:${key}`);
    }
  },
});
