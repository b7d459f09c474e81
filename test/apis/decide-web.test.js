import { beforeAll, expect, test } from 'vitest';
import { serveApis } from '../support/api.js';
import { cli, folder } from '../support/index.js';

const RANKS = {
  'chase.com': 300,
  'cdn-apple.com': 400,
  'github.io': 500,
  'zalando.com': 2000,
  'paypay.ne.jp': 3000,
  'goggle.com': 4000,
  'xn--80adxhks.xn--p1ai': 5000,
  'qwxzvkjhgfds.net': 6000,
  'paypal-community.com': 7000,
  'wordpress.com': 8000,
  'wikipedia.org': 20,
  'slack.com': 9000,
  'obscure.com': 900_000,
};
const plugin = [{ ref: 'domain', path: 'builtin:domain' }];
const servers = {};
beforeAll(async () => {
  const text = Object.entries(RANKS).map(([name, rank]) => `${rank},${name}\r\n`);
  const list = [{ ref: 'popular', path: folder({ 'top.csv': text.join('') })('top.csv') }];
  [servers.listed, servers.bare] = await Promise.all([serveApis({ plugin, list }), serveApis({ plugin })]);
});

const ask = async (value, on = 'listed') =>
  (await servers[on].post('/v1/decide', { target: { type: value.includes('/') ? 'url' : 'domain', value } })).json;
const actionFor = async (...values) => (await ask(...values)).decision.recommended_action;

test.each([...Object.keys(RANKS).slice(0, -1), 'updates.cdn-apple.com'].filter((name) => name !== 'github.io'))(
  '%s proceeds, whatever it looks like',
  async (name) => expect(await actionFor(name)).toBe('proceed'),
);

test.each([
  'chase-secure-login.com',
  'zalando-account-verify.com',
  'za1ando.com',
  'zalanod.com',
  'zalando.com.evil.example',
  'https://wikipedia.org@evil.example/',
])('%s borrows a leading name', async (name) => expect(await actionFor(name)).toMatch(/sandbox|escalate|deny/));

test.each([
  'https://github.com/x/y/releases/download/v1/setup.exe',
  'stranger.github.io',
  'stranger.wordpress.com',
  'https://sites.google.com/view/stranger',
])('%s gets no trust from its host', async (value) => {
  const { decision, scores } = await ask(value);
  expect([decision.recommended_action, scores.trust.score < 50]).toEqual(['proceed_with_caution', true]);
});

test('every state can be reached from our own evidence', async () => {
  const targets = [
    'paypa1.com',
    'zalanod.com',
    'unlisted.com',
    'paypal.login.zalando.com',
    'zalando.com',
    'obscure.com',
  ];
  const states = await Promise.all(targets.map(async (value) => (await ask(value)).trace.state));
  expect(states.join('')).toBe('ABCDEF');
});

test('without the list the best known sites proceed, and validate says where to get it', async () => {
  for (const name of ['wikipedia.org', 'chase.com', 'bbc.co.uk']) expect(await actionFor(name, 'bare')).toBe('proceed');
  for (const name of ['paypay.ne.jp', 'updates.cdn-apple.com']) expect(await actionFor(name, 'bare')).not.toBe('deny');
  const config = folder({ 'a.toml': '[[plugin]]\nref = "domain"\npath = "builtin:domain"' })('a.toml');
  expect((await cli(['validate', config])).stderr).toContain('tranco-list.eu');
});

test.each([
  ...['wikipeda.org', 'wikipedla.org', 'wiki-pedia.org', 'wikipedis.org', 'wkiipedia.org', 'www.wikipediaa.org'],
  ...['slcak.com', 'siack.com', 'slac\u0138.com', 'za\u0142a\u0146d\u00f6.com', 'zalanclo.com', 'zalanod.net'],
])('%s is a slip from a popular name', async (name) => expect(await actionFor(name)).toMatch(/sandbox|escalate|deny/));

test.each(['obscura.com', 'black.com', 'wikipedant.org', 'slick.org'])(
  '%s is too far from one, or near one that is too obscure or too short',
  async (name) => expect(await actionFor(name)).toBe('proceed_with_caution'),
);

test('a slip counts for more, the more popular and the longer its target is', async () => {
  const threats = [];
  for (const name of ['slank.com', 'zalanko.com', 'wikipenia.org']) threats.push((await ask(name)).scores.threat.score);
  expect(threats).toEqual([...new Set(threats)].sort());
});

test("a page that is judged apart from its site does not unsettle the site's history", async () => {
  const front = 'https://github.com/';
  for (const url of [
    front,
    'https://github.com/a/x',
    front,
    'https://paypal.com@github.com/',
    'https://github.com/a/x',
    front,
  ])
    expect((await ask(url, 'bare')).temporal_state, url).toMatchObject({
      changed_quickly: false,
      risk_multiplier: expect.toSatisfy((factor) => factor <= 1),
    });
});
