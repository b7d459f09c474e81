import { DAY, MINUTE, type Play, times, type World } from './world.js';

const SUCCESS = { report: 'success' };
const PHONES = [
  'Mozilla/5.0 (Linux; Android 15; Pixel 9 Build/AP3A.240617.008; wv) Chrome/131.0 Mobile Safari/537.36',
  'Mozilla/5.0 (Linux; Android 14; SM-A546B) Chrome/131.0 Mobile Safari/537.36 MetaIAB Facebook',
  'Mozilla/5.0 (Macintosh) Code/1.95.3 Chrome/128.0 Electron/32.2.1 Safari/537.36',
];
const CHORES = [
  'rm -rf node_modules && npm ci',
  'git status',
  'cat .env.example',
  'grep -rn password src',
  'python -m pytest -x | tail',
  'curl -s localhost:3000/health',
];

/** Events that only set the scene, and are not counted. */
function uncounted(world: World, play: () => void): void {
  const { mark } = world;
  world.mark = { story: '' };
  play();
  world.mark = mark;
}

/** Honest people who look like attackers. */
export const STORIES: Record<string, Play> = {
  'phones and in-app browsers': (world, time) =>
    times(PHONES.length, (i) =>
      world.act(time, 'sign-in', { ...world.stranger(), agent: PHONES[i] as string }, SUCCESS),
    ),
  'office with late reports': (world, time, { ip, place }) =>
    times(100, (i) => {
      const worker = { ...world.stranger(), ip, place };
      world.act(time + i * 3000, 'sign-in', worker, {});
      uncounted(world, () => world.act(time + i * 3000 + 45_000, 'sign-in', worker, SUCCESS));
    }),
  'single sign-on together': (world, time, { ip }) =>
    times(30, (i) => world.act(time + i * 50, 'sign-in', { ...world.stranger(), ip }, { 'auth.method': 'SSO' })),
  'reset of a forgotten password'(world, time, visitor) {
    uncounted(world, () => times(12, (i) => world.act(time + i * 9000, 'sign-in', visitor, { report: 'failure' })));
    world.act(time + 3 * MINUTE, 'sign-in', visitor, { 'auth.method': 'Email_OTP', ...SUCCESS });
    world.act(time + 4 * MINUTE, 'sign-in', visitor, SUCCESS);
  },
  'sign-up that takes four tries': (world, time, visitor) =>
    times(4, (i) => world.act(time + i * DAY, 'sign-up', visitor, {})),
  'sign-ups at one mail provider': (world, time, { device }) =>
    times(110, (i) =>
      world.act(time + i * 20_000, 'sign-up', { ...world.stranger(), email: `${device}x${i}@orange.fr` }, SUCCESS),
    ),
  'first order in pesos, retried': (world, time, visitor) =>
    times(7, (i) =>
      world.act(
        time + i * 9000,
        'payment',
        { ...visitor, created: time },
        { 'txn.id': visitor.card, 'txn.value': 100_000, 'txn.currency': 'COP' },
      ),
    ),
  'coding agent': (world, time, { device }) =>
    times(40, (i) => world.command(time + i * 8000, device, world.pick(CHORES))),
};
