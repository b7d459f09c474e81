import { accept, defineDetection } from 'credence/guest';
import { DAY } from '../shared/evidence.js';
import { userOf } from '../shared/identity.js';
import { lastSeen, VISITOR, visitorKeys } from './history.js';

const WELL_KNOWN = 10;
const MAX_OPEN_TRIES = 3;
const RECENT_MS = 30 * DAY * 1000;

export default defineDetection({
  name: 'known-profile',
  description: 'Evidence for a device and network from which the account has lately succeeded',
  reads: [...VISITOR, 'action', 'label:token.problem', 'label:auth.leaked', 'label:bot.score'],
  when: { actions: ['sign-in', 'payment', 'assess'] },
  state: true,
  decide(context) {
    const { labels, state, now } = context;
    const user = userOf(labels);
    if (!user || now() - (lastSeen(state, user)?.time ?? 0) > RECENT_MS) return;
    const { device, network } = visitorKeys(context, user);
    const onDevice = Number(state.get(device) ?? 0);
    const successes = onDevice && Math.min(onDevice, Number(state.get(network) ?? 0));
    if (successes === 0) return;
    // So much trust would hide other evidence, so it is given only where there is no sign of any.
    const isPlain = (): boolean =>
      context.request.action === 'sign-in' &&
      !labels.get('token.problem') &&
      !labels.get('auth.leaked') &&
      !(Number(labels.get('bot.score')) >= 0.5) &&
      state.rate(`slow:${user}`, DAY, 0) <= MAX_OPEN_TRIES &&
      !state.get(`fraud:user:${user}`);
    const trust = successes >= WELL_KNOWN && isPlain() ? 0.8 : successes >= 3 ? 0.4 : 0.15;
    return { decision: accept(trust), tags: ['known-profile'] };
  },
});
