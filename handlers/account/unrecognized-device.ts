import { defineDetection } from 'credence/guest';
import { against } from '../shared/evidence.js';
import { userOf } from '../shared/identity.js';
import { lastSeen, VISITOR, visitorKeys } from './history.js';

export default defineDetection({
  name: 'unrecognized-device',
  description: 'A sign-in from a device that has never got into this account, where another has',
  reads: VISITOR,
  when: { actions: ['sign-in'] },
  state: true,
  decide(context) {
    const { labels, state } = context;
    const user = userOf(labels);
    if (user && lastSeen(state, user) && !state.get(visitorKeys(context, user).device))
      return against(0.25, 'unrecognized-device');
  },
});
