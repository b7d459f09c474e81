import { accept, defineDetection } from 'credence/guest';
import { DAY } from '../shared/evidence.js';
import { userOf } from '../shared/identity.js';
import { lastSeen, VISITOR, visitorKeys } from './history.js';

const RECENT_MS = 30 * DAY * 1000;

export default defineDetection({
  name: 'known-profile',
  description: 'Evidence for a device and network from which the account has lately succeeded',
  reads: VISITOR,
  when: { actions: ['sign-in', 'payment', 'assess'] },
  state: true,
  decide(context) {
    const { labels, state, now } = context;
    const user = userOf(labels);
    if (!user) return;
    const { device, network } = visitorKeys(context, user);
    const onDevice = Number(state.get(device) ?? 0);
    const successes = onDevice && Math.min(onDevice, Number(state.get(network) ?? 0));
    if (successes === 0 || now() - (lastSeen(state, user)?.time ?? 0) > RECENT_MS) return;
    return { decision: accept(successes >= 3 ? 0.4 : 0.15), tags: ['known-profile'] };
  },
});
