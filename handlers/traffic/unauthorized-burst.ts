import { defineDetection, option, type Request } from 'credence/guest';
import { pastLimit } from '../shared/evidence.js';
import { burstOptions } from './burst.js';

/** A colleague at the guesser's address may mistype this often. */
const SLIPS = 2;
/** Past this many users, tokens or forms, the guesser is not after any one of them. */
const MAX_TARGETS = 5;
/** The origin asks for the next step, and has found nothing wrong: Digest's new nonce, a wider token, or Negotiate's reply. */
const NEXT_STEP = /stale="?true|insufficient_scope|(?:^|, )(?:ntlm|negotiate) [\w+/]{16}/i;

const REFUSED = { statuses: [401], present: ['credentials'] } as const;

function keysOf({ network, credentials }: Request<'network' | 'credentials'>) {
  const kind = credentials?.kind === 'post' ? 'form' : credentials?.kind;
  return {
    guesses: `guesses:${network}`,
    targets: `targets:${network} ${kind}`,
    target: `target:${network} ${kind} ${credentials?.target}`,
  };
}

// Successes count for nothing, so a guesser cannot clear the count with an account of its own.
export default defineDetection({
  name: 'unauthorized-burst',
  description: 'Wrong credentials from one client, which then may not try more',
  config: { unauthorized: option.table(burstOptions(20)) },
  reads: ['network', 'credentials', 'response-header:www-authenticate'],
  state: true,
  // The host's count spares the plugin a call on every request.
  counters: ({ unauthorized: { window } }) => ({
    errors: { by: ['network'], window, phase: 'decideResponse', when: REFUSED },
  }),
  when: ({ unauthorized }) => [
    { phases: ['decide'], above: { 'count:errors': unauthorized.limit } },
    { phases: ['decideResponse'], ...REFUSED },
  ],
  decide({ request, state, config }) {
    if (!request.credentials) return;
    const { limit, window } = config.unauthorized;
    const keys = keysOf(request);
    const isAimedAt =
      state.rate(keys.target, window, 0) > Math.min(SLIPS, limit) ||
      state.distinct(keys.targets, window) > Math.min(MAX_TARGETS, limit);
    if (isAimedAt) return pastLimit(state.rate(keys.guesses, window, 0), limit, 2, 'unauthorized-burst');
  },
  decideResponse({ request, response, state, config }) {
    const { network, credentials } = request;
    const challenge = response.header('www-authenticate');
    // A POST may hold a password under a name that we do not know. If the origin asks for a header, it did not.
    const isHandshake = challenge !== undefined && (credentials?.kind === 'post' || NEXT_STEP.test(challenge));
    if (!network || !credentials || isHandshake) return;
    const { window } = config.unauthorized;
    const keys = keysOf(request);
    state.rate(keys.guesses, window);
    state.rate(keys.target, window);
    state.distinct(keys.targets, window, credentials.target);
  },
});
