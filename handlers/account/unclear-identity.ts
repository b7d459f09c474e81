import { defineDetection } from 'credence/guest';
import { against, MINUTE, pastLimit, SUSPECT } from '../shared/evidence.js';
import { limitInWindow } from '../shared/options.js';

/** As in brute-force, a known failure weighs a quarter more than an attempt whose end is unknown. */
const FAILURE_WEIGHT = 0.25;

export default defineDetection({
  name: 'unclear-identity',
  description:
    'Forms whose account or card is missing, or is given twice, so that a guess cannot be counted against it',
  config: {
    unclear_identity: limitInWindow(5, 10 * MINUTE),
  },
  reads: ['label:form.identity', 'network', 'action'],
  when: [
    { present: ['label:form.identity'], phases: ['decide'] },
    { present: ['label:form.identity'], phases: ['feedback'], equals: { 'label:report': ['failure'] } },
  ],
  state: true,
  decide({ request, labels, state, config }) {
    const { limit, window } = config.unclear_identity;
    const tags = ['unclear-identity', `unclear-identity:${labels.get('form.identity')}`];
    const tries = request.network ? state.rate(`unclear:${request.action} ${request.network}`, window) : 0;
    return pastLimit(tries, limit, 2, ...tags, 'too-much-traffic') ?? against(SUSPECT, ...tags);
  },
  feedback({ request, state, config }) {
    state.rate(`unclear:${request.action} ${request.network}`, config.unclear_identity.window, FAILURE_WEIGHT);
  },
});
