import { defineDetection, type Labels } from 'credence/guest';
import { against, DAY, MINUTE, measures, pastLimit, SUSPECT } from '../shared/evidence.js';
import { DEVICE, deviceOf, keysOf, USER, userOf } from '../shared/identity.js';
import { limitInWindow } from '../shared/options.js';
import { earlierReports, REPORTS } from '../shared/reports.js';
import { isUnguessable, on, TAKING_BACK } from './actions.js';

const TAGS = ['brute-force', 'too-much-traffic'];
/** Guesses at one account from everywhere may be this many times the limit, and in a whole day this many. */
const FACTORS = { spread: 3, day: 4 };

/** Each kind of code has a count of its own, so that wrong passwords leave a way back in. */
function secretOf(labels: Labels<'label:auth.method'>): string {
  const method = labels.get('auth.method') ?? '';
  return /^(?:Authenticator|SMS_OTP|Email_OTP)$/.test(method) ? `${method} ` : '';
}

export default defineDetection({
  name: 'brute-force',
  description: 'Many sign-ins to one account with no success between them, quickly or over a day',
  config: {
    brute_force: limitInWindow(5, 10 * MINUTE),
  },
  reads: [...USER, ...DEVICE, 'network', 'label:auth.method', ...REPORTS],
  when: on(['sign-in'], 'success', ...TAKING_BACK),
  state: true,
  decide({ request, labels, state, config }) {
    const { limit, window } = config.brute_force;
    const user = userOf(labels);
    if (!user || isUnguessable(labels.get('auth.method'))) return;
    const aim = secretOf(labels) + user;
    const sources = keysOf({ network: request.network, device: deviceOf(labels) });
    const tries = Math.max(
      state.rate(`codes:${request.network} ${user}`, window, 0),
      ...sources.map((source) => state.rate(`tries:${source} ${aim}`, window)),
    );
    const [spread, slow] = [state.rate(`tries:${aim}`, window), state.rate(`slow:${aim}`, DAY)];
    if (Math.max(tries, spread, slow) <= 1) return;
    // Guesses from elsewhere never restrict, or anyone could lock the owner out.
    const isWide = spread > limit * FACTORS.spread || slow > limit * FACTORS.day;
    return {
      ...(pastLimit(tries, limit, 2, ...TAGS) ?? (isWide ? against(SUSPECT, ...TAGS) : undefined)),
      labels: measures('sign-in', { tries, tries_from_anywhere: spread, tries_in_a_day: slow }, 1),
    };
  },
  feedback({ request, labels, state, config }) {
    const { window } = config.brute_force;
    const user = userOf(labels);
    if (!user) return;
    const [report, earlier] = [labels.get('report'), earlierReports(labels)];
    const [aim, codes] = [secretOf(labels) + user, `codes:${request.network} ${user}`];
    const lessOne = (key: string): unknown => state.rate(key, window, 0) > 0 && state.rate(key, window, -1);
    const sources = keysOf({ network: request.network, device: deviceOf(labels) });
    if (report === 'success') {
      // Whoever has got in by another way is the owner, and may try passwords again.
      for (const source of sources) for (const one of new Set([aim, user])) state.delete(`tries:${source} ${one}`);
      state.delete(`slow:${aim}`);
      lessOne(`tries:${aim}`);
      if (earlier.includes('initiated-two-factor')) lessOne(codes);
      return;
    }
    // These are the second factor's. The right password, given again, does not clear them.
    if (earlier.includes('success')) state.rate(codes, window);
    // A known failure weighs a quarter more than an attempt whose end is unknown. So does a second factor, until it is passed.
    if (!earlier.includes('initiated-two-factor'))
      for (const source of sources) state.rate(`tries:${source} ${aim}`, window, 0.25);
  },
});
