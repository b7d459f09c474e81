import type { EventInput } from '../../host/index.js';
import { seeded } from '../support/measure.js';

export const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];
export const START = Date.UTC(2030, 0, 1);

/** One simulated event, and the attack or the honest story that it belongs to. */
export type Happening = EventInput & { time: number; attack?: string; story?: string };

const PLACES = [
  ['GB', 51.5, -0.1],
  ['DE', 52.5, 13.4],
  ['US', 40.7, -74],
  ['BR', -23.5, -46.6],
  ['JP', 35.7, 139.7],
] as const;
const SYSTEMS = ['Windows NT 10.0', 'Macintosh', 'iPhone', 'Linux; Android 14'];

export interface Visitor {
  email: string;
  card: string;
  created: number;
  device: string;
  agent: string;
  ip: string;
  place: (typeof PLACES)[number];
}

/** Adds one episode, with a new visitor and one of the site's users. */
export type Play = (world: World, time: number, visitor: Visitor, user: Visitor) => void;

export function times(count: number, step: (index: number) => void): void {
  for (let index = 0; index < count; index++) step(index);
}

/** The dice and the cast of a simulation, and the events that it has made. */
export class World {
  readonly random: () => number;
  readonly happenings: Happening[] = [];
  /** Marks the events that follow. */
  mark: Pick<Happening, 'attack' | 'story'> = {};
  #serial: number = 0;

  constructor(seed: number) {
    this.random = seeded(seed);
  }

  pick<T>(list: readonly T[]): T {
    return list[Math.floor(this.random() * list.length)] as T;
  }

  chance(share: number): boolean {
    return this.random() < share;
  }

  stranger(): Visitor {
    const n = ++this.#serial;
    return {
      email: `u${n}@${this.pick(['gmail.com', 'outlook.com', `firm${n % 40}.example`])}`,
      card: `card${n}`,
      created: START - 100 * DAY,
      device: `device${n}`,
      agent: `Mozilla/5.0 (${this.pick(SYSTEMS)}) Chrome/130.0`,
      ip: `10.${n >> 16}.${(n >> 8) & 255}.${n & 255}`,
      place: this.pick(PLACES),
    };
  }

  add(time: number, event: EventInput): void {
    this.happenings.push({ ...event, ...this.mark, time: Math.round(time) });
  }

  act(
    time: number,
    action: string,
    { email, device, agent, ip, place, card, created }: Visitor,
    labels: EventInput['labels'],
  ): void {
    const payment =
      action === 'payment'
        ? {
            'txn.card': card,
            'user.created': created,
            'txn.billing.country': place[0],
            'txn.shipping.country': place[0],
          }
        : {};
    const located = { 'geo.country': place[0], 'geo.latitude': place[1], 'geo.longitude': place[2] };
    this.add(time, {
      action,
      ip,
      headers: { 'user-agent': agent },
      labels: { 'user.email': email, 'device.fingerprint': device, ...located, ...payment, ...labels },
    });
  }

  request(time: number, ip: string, url: string, status: number, headers?: Record<string, string>): void {
    this.add(time, { url, ip, headers, response: { status } });
  }

  agent(time: number, id: string, action: string, target: string, data?: string): void {
    this.add(time, {
      action: 'agent',
      labels: { 'agent.id': id, 'agent.action': action, 'agent.target': target, 'agent.data': data },
    });
  }

  command(time: number, id: string, command: string): void {
    const labels = {
      'agent.id': id,
      'agent.action': 'tool:bash:invoke',
      'agent.parameters': JSON.stringify({ command }),
    };
    this.add(time, { action: 'agent', labels });
  }

  domain(time: number, name: string): void {
    this.add(time, { action: 'domain', labels: { 'domain.name': name } });
  }
}
