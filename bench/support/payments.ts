import { seeded } from './measure.js';

const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];
const START = Date.UTC(2025, 0, 1);
const PAYERS_A_DAY = 300;

export interface Payment {
  action: 'payment';
  time: number;
  labels: Record<string, string>;
  hostile: boolean;
}

/**
 * An invented shop's payments, in time order. One payer in twenty has a stolen card. Those pay more, later at night,
 * and more often again within minutes, but each of these is common among the honest too.
 */
export function payments(count: number, hasAccounts: boolean, seed: number = 1): Payment[] {
  const random = seeded(seed);
  const normal = (): number => Math.sqrt(-2 * Math.log(random())) * Math.cos(2 * Math.PI * random());
  const all: Payment[] = [];
  for (let payer = 0; all.length < count; payer++) {
    const hostile = random() < 0.05;
    const id = hostile || random() < 0.7 ? payer : -Math.floor(random() * 500);
    const hour = (hostile ? 21 : 15) + 4 * normal();
    let time = START + Math.floor(payer / PAYERS_A_DAY) * DAY + hour * HOUR;
    let [value, card] = [0, 0];
    do {
      if (!value || random() > (hostile ? 0.5 : 0.2))
        value = Math.round(Math.exp((hostile ? 4.8 : 4) + 0.9 * normal())) + 1;
      if (hostile && random() < 0.2) card++;
      const labels = {
        'txn.card': `card ${id} ${card}`,
        'txn.value': String(value),
        ...(hasAccounts && { 'user.id': `user ${id}` }),
      };
      all.push({ action: 'payment', time: Math.round(time), labels, hostile });
      time -= Math.log(random()) * (hostile ? 8 * MINUTE : 3 * HOUR);
    } while (random() < (hostile ? 0.6 : 0.1));
  }
  return all.slice(0, count).sort((a, b) => a.time - b.time);
}
