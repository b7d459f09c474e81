import { defineDetection, option } from 'credence/guest';
import { against, DAY, measures } from '../shared/evidence.js';
import { USER, userOf } from '../shared/identity.js';
import { lastSeen } from './history.js';

export default defineDetection({
  name: 'stale-account',
  description: 'A sign-in to an account with no success for a long time',
  config: { stale_days: option.number({ default: 60, min: 0, max: 365 }) },
  reads: USER,
  when: { actions: ['sign-in'] },
  state: true,
  decide({ labels, state, config, now }) {
    const user = userOf(labels);
    const last = user && lastSeen(state, user);
    if (!last) return;
    const days = (now() - last.time) / (DAY * 1000);
    return {
      ...(days > config.stale_days && against(0.3, 'stale-account', 'unusual-pattern')),
      labels: measures('sign-in', { days_since_success: Math.round(days) }),
    };
  },
});
