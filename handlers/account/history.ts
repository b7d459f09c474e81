import { type Context, defineDetection, type State } from 'credence/guest';
import { DAY } from '../shared/evidence.js';
import { DEVICE, deviceOf, USER, userOf } from '../shared/identity.js';
import { earlierReports, REPORTS } from '../shared/reports.js';
import { ATTEMPTS } from './actions.js';

const KEPT = 400 * DAY;
const KEPT_FOR_NETWORKS = 60 * DAY;
export const PLACE = ['label:geo.latitude', 'label:geo.longitude', 'label:geo.accuracy_km'] as const;
export const VISITOR = [...USER, ...DEVICE, 'header:user-agent', 'network'] as const;

type Place = [latitude: number, longitude: number, accuracyKm: number];

/** An account's last success. */
export interface LastSeen {
  time: number;
  place?: Place;
}

export function lastSeen(state: State, user: string): LastSeen | undefined {
  return JSON.parse(state.get(`last:${user}`) ?? 'null') ?? undefined;
}

export function placeOf({ labels }: Pick<Context<(typeof PLACE)[number]>, 'labels'>): Place | undefined {
  const place: Place = [
    Number(labels.get('geo.latitude') || Number.NaN),
    Number(labels.get('geo.longitude') || Number.NaN),
    Number(labels.get('geo.accuracy_km') ?? 0),
  ];
  return place.every(Number.isFinite) ? place : undefined;
}

/** The keys that count an account's successes from this device and this network. */
export function visitorKeys(
  { request, labels }: Pick<Context<(typeof VISITOR)[number]>, 'request' | 'labels'>,
  user: string,
): { device: string; network: string } {
  // With no fingerprint, the browser and system stand in. Versions are left out, since updates change them.
  const device = deviceOf(labels) ?? (request.header('user-agent') ?? '').slice(0, 200).replace(/[\d._]+/g, '');
  return { device: `device:${user} ${device}`, network: `network:${user} ${request.network}` };
}

export default defineDetection({
  name: 'history',
  description: 'Remembers successes, for impossible-travel, stale-account, unrecognized-device and known-profile',
  reads: [...VISITOR, ...PLACE, ...REPORTS],
  when: [
    { actions: ATTEMPTS, equals: { 'label:report': ['success', 'legitimate', 'fraud'] } },
    { actions: ATTEMPTS, equals: { 'label:report': ['failure'] }, present: ['label:report.earlier'] },
  ],
  state: true,
  feedback(context) {
    const { labels, state, now } = context;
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
    if (report === 'failure') {
      if (!earlier.includes('success')) return;
      // The password was right, and the second factor was not.
      for (const key of [device, network]) {
        if (state.increment(key, -1, { ttl: KEPT_FOR_NETWORKS }) <= 0) state.delete(key);
      }
      return;
    }
    // One attempt is one success at most, and an honest person's failure is none.
    const wasCounted = earlier.includes('success') || earlier.includes('legitimate');
    const hadFailed = report === 'legitimate' && earlier.includes('failure');
    if (hadFailed || (wasCounted && !earlier.includes('fraud'))) return;
    state.set(`last:${user}`, JSON.stringify({ time: now(), place: placeOf(context) } satisfies LastSeen), {
      ttl: KEPT,
    });
    for (const [key, ttl] of [
      [device, KEPT],
      [network, KEPT_FOR_NETWORKS],
    ] as const) {
      if (state.increment(key, 1, { ttl }) > 1) state.expire(key, ttl);
    }
  },
});
