import { defineDetection, option } from 'credence/guest';
import { MINUTE, pastLimit } from '../shared/evidence.js';
import { DEVICE, deviceOf, keysOf, USER, userOf } from '../shared/identity.js';
import { on } from './actions.js';

export default defineDetection({
  name: 'credential-stuffing',
  description: 'One network or device trying many accounts, and getting into few',
  config: {
    stuffing: option.table({
      limit: option.number({ default: 10, min: 1 }),
      window: option.number({ default: 10 * MINUTE, min: 1 }),
    }),
  },
  reads: [...USER, ...DEVICE, 'network'],
  when: on(['sign-in'], 'success'),
  state: true,
  decide({ request, labels, state, config }) {
    const { limit, window } = config.stuffing;
    const user = userOf(labels);
    if (!user) return;
    const unlucky = keysOf({ network: request.network, device: deviceOf(labels) }).map((source) => {
      const tried = state.distinct(`tried:${source}`, window, user);
      // An office behind one address signs in to many accounts too, and succeeds.
      return tried > limit ? tried - state.distinct(`entered:${source}`, window) : 0;
    });
    return pastLimit(Math.max(0, ...unlucky), limit, 2, 'credential-stuffing', 'too-much-traffic');
  },
  feedback({ request, labels, state, config }) {
    const user = userOf(labels);
    for (const source of user ? keysOf({ network: request.network, device: deviceOf(labels) }) : []) {
      state.distinct(`entered:${source}`, config.stuffing.window, user);
    }
  },
});
