import { type Context, defineDetection, type State } from 'credence/guest';
import { DAY } from '../shared/evidence.js';
import { DEVICE, deviceOf, USER, userOf } from '../shared/identity.js';
import { earlierReports, REPORTS } from '../shared/reports.js';
import { ATTEMPTS, TAKING_BACK } from './actions.js';

const KEPT = 400 * DAY;
const KEPT_FOR_NETWORKS = 60 * DAY;
export const PLACE = ['label:geo.latitude', 'label:geo.longitude', 'label:geo.accuracy_km'] as const;
export const VISITOR = [...USER, ...DEVICE, 'header:user-agent', 'network'] as const;

type Place = [latitude: number, longitude: number, accuracyKm: number];

/** An account's last success. */
export interface LastSeen {
  time: number;
  place?: Place;
  /** The one before it, in case this is taken back. */
  before?: LastSeen;
}

export function lastSeen(state: State, user: string): LastSeen | undefined {
  const text = state.get(`last:${user}`);
  return text ? JSON.parse(text) : undefined;
}

export function placeOf({ labels }: Pick<Context<(typeof PLACE)[number]>, 'labels'>): Place | undefined {
  const place: Place = [
    Number(labels.get('geo.latitude') || Number.NaN),
    Number(labels.get('geo.longitude') || Number.NaN),
    Number(labels.get('geo.accuracy_km') ?? 0),
  ];
  return place.every(Number.isFinite) ? place : undefined;
}

const networkKey = (user: string, network: string): string => `network:${user} ${network}`;

/** The keys that count an account's successes from this device and this network. */
export function visitorKeys(
  { request, labels }: Pick<Context<(typeof VISITOR)[number]>, 'request' | 'labels'>,
  user: string,
): { device: string; network: string } {
  // With no fingerprint, the browser and system stand in. Versions are left out, since updates change them.
  const device = deviceOf(labels) ?? (request.header('user-agent') ?? '').slice(0, 200).replace(/[\d._]+/g, '');
  return { device: `device:${user} ${device}`, network: networkKey(user, request.network) };
}

/** Whether the account has got in from this network, or from this very device. A kind of browser is too easy to match. */
export function isFamiliar(
  context: Pick<Context<(typeof VISITOR)[number]>, 'request' | 'labels' | 'state'>,
  user: string,
): boolean {
  const { request, labels, state } = context;
  return Boolean(
    state.get(networkKey(user, request.network)) ?? (deviceOf(labels) && state.get(visitorKeys(context, user).device)),
  );
}

export default defineDetection({
  name: 'history',
  description: 'Remembers successes, for impossible-travel, stale-account, unrecognized-device and known-profile',
  reads: [...VISITOR, ...PLACE, ...REPORTS, 'action'],
  when: [
    { actions: ATTEMPTS, equals: { 'label:report': ['success', 'legitimate', 'fraud'] } },
    { actions: ATTEMPTS, equals: { 'label:report': TAKING_BACK }, present: ['label:report.earlier'] },
  ],
  state: true,
  feedback(context) {
    const { request, labels, state, now } = context;
    const user = userOf(labels);
    if (!user) return;
    const { device, network } = visitorKeys(context, user);
    const [report, earlier] = [labels.get('report'), earlierReports(labels)];
    if (report === 'fraud') {
      // Whoever that was got in, and must not be remembered as the owner.
      state.delete(device);
      state.delete(network);
      return;
    }
    if (TAKING_BACK.includes(report ?? '')) {
      if (!earlier.includes('success')) return;
      // The password was right, and the second factor was not.
      for (const key of [device, network]) {
        if (state.increment(key, -1, { ttl: KEPT_FOR_NETWORKS }) <= 0) state.delete(key);
      }
      const { before } = lastSeen(state, user) ?? {};
      if (before) state.set(`last:${user}`, JSON.stringify(before), { ttl: KEPT });
      else state.delete(`last:${user}`);
      return;
    }
    // One attempt is one success at most, and an honest person's failure is none.
    const wasCounted = earlier.includes('success') || earlier.includes('legitimate');
    const hadFailed = report === 'legitimate' && earlier.some((one) => TAKING_BACK.includes(one));
    if (hadFailed || (wasCounted && !earlier.includes('fraud'))) return;
    // A stolen card is authorized too, so a run of payments earns no more trust than one.
    if (request.action === 'payment' && !state.set(`paid:${user}`, '1', { ttl: DAY, onlyNew: true })) return;
    const last = lastSeen(state, user);
    const seen: LastSeen = { time: now(), place: placeOf(context), before: last && { ...last, before: undefined } };
    state.set(`last:${user}`, JSON.stringify(seen), { ttl: KEPT });
    for (const [key, ttl] of [
      [device, KEPT],
      [network, KEPT_FOR_NETWORKS],
    ] as const) {
      if (state.increment(key, 1, { ttl }) > 1) state.expire(key, ttl);
    }
  },
});
