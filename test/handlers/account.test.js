import { stringify } from 'smol-toml';
import { beforeAll, describe, expect, test } from 'vitest';
import { cli, echo, eventually, folder, hostOf, listen, send, serve } from '../support/index.js';
import { LONDON, mmdbFile, PARIS, SYDNEY } from '../support/mmdb.js';
import { BROWSER, flagged, story } from '../support/story.js';

const ACCOUNT = { ref: 'account', path: 'builtin:account' };
const DAY = 86_400;
const attempt =
  (action) =>
  (email, { labels, ...more } = {}) => ({ action, labels: { 'user.email': email, ...labels }, ...more });
const [signIn, signUp] = [attempt('sign-in'), attempt('sign-up')];
const ann = (more) => signIn('ann@example.com', more);
const SUCCESS = { report: 'success' };

let host;
beforeAll(async () => {
  host = await hostOf({ plugin: [ACCOUNT], geo: { path: mmdbFile() } });
});

test.each([
  [{ agent: 'Mozilla/5.0 HeadlessChrome/130.0' }, 'restricted'],
  [{ agent: 'python-requests/2.32' }, 'suspected'],
  [{ agent: 'Mozilla/5.0 (Macintosh) AppleWebKit/537.36 Chrome/128.0 Electron/32.2.1 Safari/537.36' }, 'accepted'],
  [{ agent: 'WhatsApp/2.24.20 A' }, 'restricted'],
  [{ labels: { 'bot.score': 95 } }, 'restricted'],
  [{ labels: { 'token.problem': 'duplicate' } }, 'restricted'],
  [{ labels: { 'token.problem': 'expired' } }, 'suspected'],
  [{ agent: 'okhttp/4.12.0' }, 'accepted'],
  [{ labels: { 'bot.score': 0.1 } }, 'accepted'],
])('a sign-in with %j is %s', async (more, outcome) =>
  expect((await story(host).happen(ann(more))).outcome).toBe(outcome),
);

test('guessing is challenged and then blocked, sooner where failures are reported, and cannot lock the owner out', async () => {
  expect(await story(host).repeat(12, () => ann())).toBe('5 accepted, 5 suspected, 2 restricted');
  const { repeat, happen } = story(host);
  expect(await repeat(30, () => ann({ report: 'failure' }))).toBe('4 accepted, 4 suspected, 22 restricted');
  expect(await happen(ann({ ip: PARIS }))).toMatchObject(flagged('suspected', 'brute-force'));
});

test('someone who mistypes and then gets in, time after time, is left alone', async () => {
  expect(await story(host).repeat(18, (i) => ann({ report: i % 3 === 2 ? 'success' : 'failure' }))).toBe('18 accepted');
});

test('trying many accounts is blocked, and an office that gets into them is not', async () => {
  expect(await story(host).repeat(22, (i) => signIn(`u${i}@example.com`))).toBe(
    '10 accepted, 10 suspected, 2 restricted',
  );
  expect(await story(host).repeat(40, (i) => signIn(`u${i}@example.com`, SUCCESS))).toBe('40 accepted');
});

test('sign-ups are limited by network and by domain, but not for a large mail provider', async () => {
  expect(await story(host).repeat(16, (i) => signUp(`u${i}@gmail.com`))).toBe('5 accepted, 10 suspected, 1 restricted');
  const spread = (domain) => story(host).repeat(25, (i) => signUp(`u${i}@${domain}`, { ip: `10.0.0.${i}` }));
  expect([await spread('farm.example'), await spread('gmail.com')]).toEqual([
    '20 accepted, 5 suspected',
    '25 accepted',
  ]);
});

test('an inbox may sign up three times in any spelling, and failed sign-ups are not counted', async () => {
  const spellings = ['ann@gmail.com', 'A.nn@gmail.com', 'ann+1@gmail.com', 'an.n+2@googlemail.com'];
  expect(await story(host).repeat(4, (i) => signUp(spellings[i]))).toBe('3 accepted, 1 restricted');
  expect(await story(host).repeat(5, () => signUp('ann@gmail.com', { report: 'failure' }))).toBe('5 accepted');
});

test('a disposable address is suspected', async () => {
  expect(await story(host).happen(signUp('a@x.mailinator.com'))).toMatchObject(
    flagged('suspected', 'disposable-email'),
  );
  expect((await story(host).happen(signUp('a@notmailinator.example'))).outcome).toBe('accepted');
});

describe('after a success in London', () => {
  const later = async (seconds, more) => {
    const { happen, wait } = story(host);
    await happen(ann({ ip: LONDON, ...SUCCESS }));
    wait(seconds);
    return happen(ann(more));
  };

  test.each([
    ['Sydney within the hour', 3600, { ip: SYDNEY }, 'suspected', ['impossible-travel', 'unusual-pattern']],
    [
      'Sydney on a new device',
      3600,
      { ip: SYDNEY, agent: 'Mozilla/5.0 (iPhone)' },
      'restricted',
      ['impossible-travel', 'unrecognized-device', 'unusual-pattern'],
    ],
    ['Sydney a day later', DAY, { ip: SYDNEY }, 'accepted', []],
    ['Paris at once', 1, { ip: PARIS }, 'accepted', []],
    ['an address with no location', 1, { ip: '10.0.0.1' }, 'accepted', []],
    ['a return after 61 days', 61 * DAY, {}, 'suspected', ['stale-account', 'unusual-pattern']],
    ['a return after 59 days', 59 * DAY, {}, 'accepted', []],
    ['a new fingerprint', 60, { labels: { 'device.fingerprint': 'f' } }, 'suspected', ['unrecognized-device']],
    ['the same browser, updated', 60, { agent: BROWSER.replaceAll('130', '131') }, 'accepted', ['known-profile']],
  ])('%s', async (_, seconds, more, outcome, tags) =>
    expect(await later(seconds, more)).toMatchObject({ outcome, tags }),
  );
});

test('a known profile lowers the score, until fraud is reported from it', async () => {
  const { repeat, happen } = story(host);
  const labels = { 'device.id': 'd' };
  await repeat(3, () => ann({ labels, ...SUCCESS }));
  expect((await happen(ann({ labels, report: 'fraud' }))).score).toBeCloseTo(0.3);
  expect(await happen(signIn('bob@example.com', { labels, ip: PARIS }))).toMatchObject(
    flagged('restricted', 'reported-fraud'),
  );
  expect((await happen(ann({ labels, report: 'legitimate' }))).tags).not.toContain('known-profile');
  expect((await happen(ann({ labels }))).outcome).toBe('accepted');
});

test("more accounts on a device than a household's are suspected", async () => {
  expect(
    await story(host).repeat(8, (i) => signIn(`u${i}@example.com`, { labels: { 'device.id': 'd' }, ...SUCCESS })),
  ).toBe('6 accepted, 2 suspected');
});

test('lists come from the config too, and a bad entry is named', async () => {
  const config = {
    block: { ip_address: ['2001:db8::/33'], domain: ['Example.com'] },
    allow: { email: ['boss@example.com'] },
  };
  const { happen } = story(await hostOf({ plugin: [{ ...ACCOUNT, config }] }));
  expect((await happen(signIn('a@mail.example.com'))).tags).toEqual(['list:domain', 'restriction']);
  expect((await happen(signIn('a@b.test', { ip: '2001:db8:7fff::1' }))).tags).toContain('list:ip_address');
  expect((await happen(signIn('a@notexample.com', { ip: '2001:db8:8000::1' }))).outcome).toBe('accepted');
  expect((await happen(signIn('Boss@example.com'))).outcome).toBe('trusted');
  await expect(hostOf({ plugin: [{ ...ACCOUNT, config: { block: { country: ['France'] } } }] })).rejects.toThrow(
    'config.block.country[0] is not a valid country',
  );
});

test('validate says which detections need a location, and refuses a file that is no MMDB', async () => {
  const path = folder({ 'a.toml': stringify({ plugin: [ACCOUNT] }), 'b.toml': 'geo.path = "a.toml"' });
  expect(await cli(['validate', path('a.toml')])).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/no \[geo\].*account\/impossible-travel/),
  });
  expect(await cli(['validate', path('b.toml')])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('must be an unpacked .mmdb'),
  });
});

test("the proxy reads a login form or JSON, learns from the origin's status, and records no password", async () => {
  const form = [{ routes: ['/login'], action: 'sign-in', labels: { 'user.email': 'body:user.email' }, success: [302] }];
  const server = await serve({
    plugin: [ACCOUNT],
    form,
    proxy: { listen: 0, upstream: await listen(echo) },
    admin: { listen: 0 },
  });
  const login = (body, status, agent = BROWSER) =>
    send(`${server.urls.proxy}/Login/`, { body, headers: { 'x-status': status, 'user-agent': agent } });
  const statuses = [];
  for (let i = 0; i < 12; i++)
    statuses.push(
      (
        await login(
          i % 2 ? 'user.email=Bob%40example.com&password=hunter2' : '{"user":{"email":"bob@example.com"}}',
          401,
        )
      ).status,
    );
  expect([statuses[3], statuses[11]]).toEqual([401, 403]);
  await login('user.email=ann@example.com', 302);
  await eventually(async () =>
    expect((await login('user.email=ann@example.com', 200, 'Other')).json.headers['credence-tags']).toContain(
      'unrecognized-device',
    ),
  );
  const { text } = await server.admin('GET', '/verdicts');
  expect([text.includes('ann@example.com'), text.includes('hunter2')]).toEqual([true, false]);
});

test('in a replay, a report takes its time, so that an account goes stale by that clock', async () => {
  const replay = await hostOf({ plugin: [{ ref: 'account', path: 'builtin:account' }] });
  const signIn = (time) => replay.evaluate({ action: 'sign-in', ip: '192.0.2.1', time, labels: { 'user.id': 'ann' } });
  const [first, day] = [Date.UTC(2020, 0, 1), 86_400_000];
  const { id } = await signIn(first);
  await expect(replay.report(id, 'success', { time: 'soon' })).rejects.toThrow("a report's time must be");
  await replay.report(id, 'success', { time: first });
  const isStale = async (days) => (await signIn(first + days * day)).tags.includes('stale-account');
  expect([await isStale(1), await isStale(90)]).toEqual([false, true]);
});
