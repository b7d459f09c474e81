import type { Labels, State } from 'credence/guest';
import { DAY } from '../shared/evidence.js';

/** Past this, one id is being used to guess a security code. */
const FREE_RETRIES = 8;

export const ATTEMPT = ['label:txn.id', 'label:txn.card', 'label:txn.value'] as const;

/** Whether this is another try at the same payment, with the same card. Each `count` notes the tries by itself. */
export function isRetry(labels: Labels<(typeof ATTEMPT)[number]>, state: State, count: string): boolean {
  const id = labels.get('txn.id');
  if (!id) return false;
  const payment = [id, labels.get('txn.card'), labels.get('txn.value')].map((part) => part?.slice(0, 200)).join(' ');
  const tries = state.increment(`${count}:${payment}`, 1, { ttl: DAY });
  return tries > 1 && tries <= 1 + FREE_RETRIES;
}
