import { defineDetection } from 'credence/guest';
import { HOUR, measures, pastLimit } from '../shared/evidence.js';
import { DEVICE, deviceOf, keysOf, USER, userOf } from '../shared/identity.js';
import { limitInWindow } from '../shared/options.js';
import { ATTEMPT, isRetry } from './retries.js';

/** Shoppers share addresses, so a network may show this many times as much. */
const NETWORK_FACTOR = 2;

export default defineDetection({
  name: 'card-testing',
  description: 'Many cards, or a run of declines, from one account, device or network',
  config: {
    card_testing: limitInWindow(3, HOUR),
  },
  reads: [...USER, ...DEVICE, 'network', ...ATTEMPT, 'label:report'],
  when: [
    { actions: ['payment'], phases: ['decide'] },
    { actions: ['payment'], equals: { 'label:report': ['success', 'failure'] } },
  ],
  state: true,
  decide({ request, labels, state, config }) {
    const { limit, window } = config.card_testing;
    const counts = keysOf({ user: userOf(labels), device: deviceOf(labels), network: request.network }).map(
      (source) => {
        const cards = state.distinct(`cards:${source}`, window, labels.get('txn.card'));
        const { successes, streak } = state.breaker(`declines:${source}`, window);
        // A shop's till sees many cards, and they go through.
        return source.startsWith('network:')
          ? Math.max(cards - successes, streak) / NETWORK_FACTOR
          : Math.max(cards, streak);
      },
    );
    const most = Math.max(0, ...counts);
    if (most <= 1) return;
    return {
      ...pastLimit(most, limit, 2, 'card-testing'),
      labels: measures('payment', { cards_or_declines: most }),
    };
  },
  feedback({ request, labels, state, config }) {
    if (labels.get('report') === 'failure' && isRetry(labels, state, 'failed')) return;
    for (const source of keysOf({ user: userOf(labels), device: deviceOf(labels), network: request.network })) {
      state.breaker(
        `declines:${source}`,
        config.card_testing.window,
        labels.get('report') === 'success' ? 'success' : 'failure',
      );
    }
  },
});
