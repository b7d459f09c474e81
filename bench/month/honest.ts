import { DAY, HOUR, MINUTE, START, type Visitor, type World } from './world.js';

const USERS = 500;
const OFFICE_SIZE = 30;
const SUCCESS = { report: 'success' };
const WORDS = [
  'north',
  'garden',
  'studio',
  'print',
  'health',
  'craft',
  'cloud',
  'strength',
  'rhythm',
  'kitchen',
  'apples',
  'quiz',
];

/** A day on which a user comes: they mistype, change phones, travel, use a VPN, browse, and buy gifts. */
function visit(world: World, user: Visitor, time: number): void {
  const other = world.stranger();
  if (world.chance(0.01)) Object.assign(user, { device: other.device, agent: other.agent });
  const today = {
    ...user,
    ip: world.chance(0.2) ? other.ip : user.ip,
    place: world.chance(0.03) ? other.place : user.place,
  };
  let at = time;
  for (; world.chance(0.15); at += 8000) world.act(at, 'sign-in', today, { report: 'failure' });
  world.act(at, 'sign-in', today, SUCCESS);
  for (let page = 0; page < 8; page++)
    world.request(at + page * 900, today.ip, `/page/${page}`, world.chance(0.03) ? 404 : 200);
  if (!world.chance(0.2)) return;
  const order = {
    'txn.value': Math.round(15 / (world.random() + 0.02)),
    'txn.billing.country': user.place[0],
    'txn.shipping.country': (world.chance(0.05) ? other : user).place[0],
  };
  for (at += MINUTE; world.chance(0.08); at += MINUTE)
    world.act(at, 'payment', { ...today, card: other.card }, { ...order, report: 'failure' });
  world.act(at, 'payment', today, { ...order, ...SUCCESS });
}

/** Adds a month of honest users, agents and domains. Returns the users who were there before it. */
export function honestMonth(world: World): Visitor[] {
  const users = Array.from({ length: USERS }, () => world.stranger());
  const office = world.stranger();
  for (const [index, user] of users.entries()) {
    const inOffice = index < OFFICE_SIZE;
    if (inOffice) Object.assign(user, { ip: office.ip, place: office.place });
    const isNew = index >= USERS * 0.8;
    const firstDay = isNew ? Math.floor(world.random() * 30) : 0;
    user.created = isNew ? START + firstDay * DAY : user.created;
    world.act(
      isNew ? user.created : START - world.random() ** 3 * 70 * DAY,
      isNew ? 'sign-up' : 'sign-in',
      user,
      SUCCESS,
    );
    for (let day = firstDay; day < 30; day++) {
      if (world.chance(inOffice ? 0.7 : 0.25))
        visit(world, user, START + day * DAY + 9 * HOUR + world.random() * (inOffice ? 15 * MINUTE : 12 * HOUR));
    }
  }
  for (let n = 0; n < 2000; n++) {
    const time = START + world.random() * 30 * DAY;
    world.domain(
      time,
      `${world.pick(WORDS)}${world.pick(['', '-'])}${world.pick(WORDS)}${world.pick(['', '', '24'])}.${world.pick(['com', 'org', 'co.uk'])}`,
    );
    const action = world.pick([
      'data:file:read',
      'data:file:read',
      'data:db:search',
      'mcp:tracker:invoke',
      'data:file:write',
    ]);
    world.agent(time, `agent${n % 5}`, action, '/work/notes');
  }
  return users.slice(0, USERS * 0.8);
}
