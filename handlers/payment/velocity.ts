import { defineDetection, type Labels, option } from 'credence/guest';
import { DAY, HOUR, MINUTE, measures, ofWeight } from '../shared/evidence.js';
import { DEVICE, deviceOf, keysOf, USER, userOf } from '../shared/identity.js';
import { ATTEMPT, isRetry } from './retries.js';

const BURST = 10 * MINUTE;
/** The store forgets up to a twentieth of a window early, so this covers a whole day. */
const WHOLE_DAY = (DAY * 20) / 19;
const LATELY = 90 * DAY;

/** Weights of evidence: at the limit, one past it, at the most that is only suspected, and one past that. */
const WEIGHTS = { atLimit: 0.015, past: 0.6, mostSuspected: 0.75, restricted: 1.3 };
/** Added for payments that come within minutes, and for the same value again. */
const [FOR_HASTE, FOR_REPEATS] = [0.01, 0.015];
const MOST = 3;

/** A count's weight. It rises with every payment, is suspected past `limit`, and restricted past `factor` times that. */
function weightOf(count: number, limit: number, factor: number): number {
  const most = factor * limit;
  if (count <= 1) return 0;
  if (count <= limit) return (WEIGHTS.atLimit * Math.log(count)) / Math.log(limit);
  if (count > most) return WEIGHTS.restricted + Math.max(0, Math.log(count / (most + 1)));
  const along = count > limit + 1 ? Math.log(count / (limit + 1)) / Math.log(most / (limit + 1)) : 0;
  return WEIGHTS.past + along * (WEIGHTS.mostSuspected - WEIGHTS.past);
}

/** Who pays, the best known first. A guest's card stands in for the account. */
function payersOf(labels: Labels<(typeof USER | typeof DEVICE | typeof ATTEMPT)[number]>): string[] {
  const user = userOf(labels);
  return keysOf({ user, card: user ? undefined : labels.get('txn.card'), device: deviceOf(labels) });
}

export default defineDetection({
  name: 'velocity',
  description:
    'Evidence that rises with the payments of one account, device or card, and with the accounts on one card',
  config: {
    velocity: option.table({
      /** By one account or device in a day. */
      daily: option.number({ default: 2, min: 1 }),
      /** With one card in an hour, and the accounts on one card in a day. */
      payments: option.number({ default: 5, min: 1 }),
      accounts: option.number({ default: 3, min: 1 }),
    }),
  },
  reads: [...USER, ...DEVICE, ...ATTEMPT],
  when: [
    { actions: ['payment'], phases: ['decide'] },
    { actions: ['payment'], equals: { 'label:report': ['failure'] } },
  ],
  state: true,
  decide({ labels, state, now, config: { velocity } }) {
    const [user, card] = [userOf(labels), labels.get('txn.card')?.slice(0, 200)];
    const amount = Number(!isRetry(labels, state, 'asked'));
    const payers = payersOf(labels);
    if (payers.length === 0) return;
    const onCard = card ? state.rate(`payments:${card}`, HOUR, amount) : 1;
    const holders = card && user ? state.distinct(`holders:${card}`, DAY, user) : 1;
    let [daily, burst] = [0, 0];
    for (const payer of payers) {
      daily = Math.max(daily, state.rate(`day:${payer}`, WHOLE_DAY, amount));
      burst = Math.max(burst, state.rate(`burst:${payer}`, BURST, amount));
    }
    // These three keys start alike, so that the store writes them to one page.
    const [own, value] = [`of:${payers[0]}`, Number(labels.get('txn.value'))];
    const repeats = value > 0 ? state.rate(`${own} ${value}`, DAY, amount) : 1;
    const lately = state.rate(`${own} payments`, LATELY, amount);
    const cards = card && user ? state.distinct(`${own} cards`, LATELY, card) : 1;
    const hour = Math.floor(now() / 1000 / HOUR) % 24;
    if (Math.max(onCard, holders, daily, lately) <= 1) return { labels: measures('payment', { hour }) };

    // Keen customers buy often too, so over a day it takes a great deal to be restricted.
    const ofPace = Math.max(
      weightOf(daily, velocity.daily, 8),
      weightOf(burst, velocity.daily, 3),
      weightOf(onCard, velocity.payments, 2),
      weightOf(holders, velocity.accounts, 2),
    );
    const towards = (most: number, count: number): number => most * (1 - 1 / Math.max(1, count));
    const counts = {
      in_10_minutes: burst,
      in_a_day: daily,
      in_90_days: lately,
      same_value: repeats,
      on_card: onCard,
      accounts_on_card: holders,
      cards,
    };
    return {
      decision: ofWeight(Math.min(MOST, ofPace + towards(FOR_HASTE, burst) + towards(FOR_REPEATS, repeats))),
      tags: ofPace >= WEIGHTS.past ? ['stolen-instrument', 'velocity'] : [],
      labels: { ...measures('payment', { hour }), ...measures('payment', counts, 1) },
    };
  },
  // A payment that was declined is card-testing's to count.
  feedback({ labels, state }) {
    if (isRetry(labels, state, 'declined')) return;
    for (const payer of payersOf(labels)) {
      for (const [key, window] of [
        [`day:${payer}`, WHOLE_DAY],
        [`burst:${payer}`, BURST],
      ] as const)
        if (state.rate(key, window, 0) > 0) state.rate(key, window, -1);
    }
  },
});
