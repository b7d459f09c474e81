import { beforeAll, describe, expect, test } from 'vitest';
import { hostOf } from '../support/index.js';
import { flagged, story } from '../support/story.js';

const ACCOUNT = { ref: 'account', path: 'builtin:account' };
const attempt = (action, email, { labels, ...more } = {}) => ({
  action,
  labels: { 'user.email': email, ...labels },
  ...more,
});
const signIn = (email, more) => attempt('sign-in', email, more);
const address = (i) => `10.${i >> 8}.${i & 255}.1`;
const by = (method) => ({ labels: { 'auth.method': method } });

let host;
beforeAll(async () => {
  host = await hostOf({ plugin: [ACCOUNT] });
});

describe('honest people get in', () => {
  const ANDROID = 'Mozilla/5.0 (Linux; Android 15; Pixel 9 Build/AP3A.240617.008; wv) AppleWebKit/537.36';
  test.each([
    `${ANDROID} (KHTML, like Gecko) Version/4.0 Chrome/131.0.6778.39 Mobile Safari/537.36`,
    `${ANDROID} (KHTML, like Gecko) Chrome/131.0.6778.39 Mobile Safari/537.36 MetaIAB Facebook`,
    'Mozilla/5.0 (Linux; Android 10; CUBOT_X30) AppleWebKit/537.36 Chrome/120.0.0.0 Mobile Safari/537.36',
    'Mozilla/5.0 (Macintosh; Intel Mac OS X 10_15_7) AppleWebKit/537.36 Code/1.95.3 Chrome/128.0.6613.186 Electron/32.2.1 Safari/537.36',
  ])('with %s', async (agent) =>
    expect((await story(host).happen(signIn('a@b.test', { agent }))).outcome).toBe('accepted'),
  );

  test('from an office whose successes are reported 45 s late', async () => {
    const { happen, wait } = story(host);
    const outcomes = new Set();
    for (let i = 0; i < 200; i++) {
      const { outcome } = await happen(signIn(`u${i}@corp.example`));
      outcomes.add(outcome);
      if (i >= 15) await happen(signIn(`u${i - 15}@corp.example`, { report: 'success' }));
      wait(2.8);
    }
    expect([...outcomes]).toEqual(['accepted']);
  });

  test('when 30 start single sign-on together', async () =>
    expect(await story(host).repeat(30, (i) => signIn(`u${i}@corp.example`, by('SSO')))).toBe('30 accepted'));

  test.each(['Email_OTP', 'Passkey'])('by %s after 12 wrong passwords, and then by password again', async (method) => {
    const { happen, repeat } = story(host);
    expect(await repeat(12, () => signIn('a@b.test', by('Password')))).toMatch(/restricted$/);
    expect((await happen(signIn('a@b.test', { ...by(method), report: 'success' }))).outcome).toBe('accepted');
    expect((await happen(signIn('a@b.test', by('Password')))).outcome).toBe('accepted');
  });

  test('on a fourth try at a sign-up, unless the others succeeded', async () => {
    const tries = (report) => story(host).repeat(4, () => attempt('sign-up', 'a@b.test', { report }));
    expect([await tries(), await tries('success')]).toEqual(['4 accepted', '3 accepted, 1 restricted']);
  });

  test.each(['yahoo.co.jp', 'orange.fr', 'naver.com'])('as the 101st of the hour at %s', async (domain) =>
    expect(await story(host).repeat(101, (i) => attempt('sign-up', `u${i}@${domain}`, { ip: address(i) }))).toBe(
      '101 accepted',
    ),
  );
});

test('the more specific list entry wins, and a tag does not get round one', async () => {
  const config = {
    allow: { domain: ['corp.example'], email: ['guest@bad.example'] },
    block: { domain: ['bad.example'], email: ['fired@corp.example', 'bad@b.test'] },
  };
  const emails = ['ann@corp.example', 'guest@bad.example', 'fired@corp.example', 'bad+1@b.test'];
  const own = await hostOf({ plugin: [{ ...ACCOUNT, config }] });
  expect(await story(own).repeat(4, (i) => signIn(emails[i]))).toBe('2 trusted, 2 restricted');
});

test('a guess every 2.5 minutes is noticed', async () => {
  const { repeat, wait } = story(host);
  expect(await repeat(100, () => wait(150) ?? signIn('a@b.test'))).toBe('20 accepted, 80 suspected');
});

test('bot.score has one scale, which the config states', async () => {
  const outcomes = (on, scores) =>
    story(on).repeat(scores.length, (i) => signIn(`u${i}@b.test`, { labels: { 'bot.score': scores[i] } }));
  expect(await outcomes(host, [0.5, 1, 2])).toBe('1 accepted, 2 restricted');
  const percent = await hostOf({ plugin: [{ ...ACCOUNT, config: { bot_score_scale: 100 } }] });
  expect(await outcomes(percent, [1, 2, 95])).toBe('2 accepted, 1 restricted');
});

test.each(['failure', undefined])(
  'stuffing from many addresses is challenged where its end is reported as %s, and known people are not',
  async (report) => {
    const { happen, repeat, wait } = story(host);
    const regular = (i) => signIn(`u${i}@b.test`, { ip: address(i), report: 'success' });
    expect(await repeat(60, (i) => wait(300) ?? regular(i))).toBe('60 accepted');
    const runs = await repeat(100, (i) => wait(2) ?? signIn(`x${i}@b.test`, { ip: address(1000 + i), report }));
    expect(runs).toMatch(/^(?:1|2)\d accepted, \d+ suspected$/);
    expect(await happen(signIn('y@b.test', { ip: address(2000) }))).toMatchObject(
      flagged('suspected', 'failure-surge'),
    );
    expect((await happen(regular(3))).outcome).toBe('accepted');
  },
);
