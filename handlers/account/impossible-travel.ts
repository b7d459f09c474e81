import { defineDetection, option } from 'credence/guest';
import { against } from '../shared/evidence.js';
import { USER, userOf } from '../shared/identity.js';
import { lastSeen, PLACE, placeOf } from './history.js';

const EARTH_RADIUS_KM = 6371;
/** Mobile networks place people this far from where they are. */
const TOLERANCE_KM = 500;

/** The haversine formula. */
function distanceKm([latA, lonA]: number[], [latB, lonB]: number[]): number {
  const radians = (degrees: number = 0): number => (degrees * Math.PI) / 180;
  const half = (a?: number, b?: number): number => Math.sin((radians(a) - radians(b)) / 2) ** 2;
  const h = half(latA, latB) + Math.cos(radians(latA)) * Math.cos(radians(latB)) * half(lonA, lonB);
  return 2 * EARTH_RADIUS_KM * Math.asin(Math.min(1, Math.sqrt(h)));
}

export default defineDetection({
  name: 'impossible-travel',
  description: "A sign-in too far from the account's last success for the time between them",
  config: { max_speed_kmh: option.number({ default: 1000, min: 1 }) },
  reads: [...USER, ...PLACE],
  when: { actions: ['sign-in'], present: ['label:geo.latitude'] },
  state: true,
  decide(context) {
    const [user, place] = [userOf(context.labels), placeOf(context)];
    const last = user ? lastSeen(context.state, user) : undefined;
    if (!place || !last?.place) return;
    const km = distanceKm(place, last.place) - Math.max(TOLERANCE_KM, place[2] + last.place[2]);
    const hours = Math.abs(context.now() - last.time) / 3_600_000;
    // A VPN does this too, so it is restricted only together with something else, such as a new device.
    if (km > hours * context.config.max_speed_kmh) return against(0.5, 'impossible-travel', 'unusual-pattern');
  },
});
