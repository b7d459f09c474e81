import { domainToASCII } from 'node:url';
import { beforeAll, expect, test } from 'vitest';
import { hostOf, listen, voteOf } from '../support/index.js';

const domain = (config, more) => ({ ref: 'domain', path: 'builtin:domain', config, ...more });
const judge = (on, target) =>
  on.evaluate({ action: 'domain', labels: { [target.includes('/') ? 'domain.url' : 'domain.name']: target } });
let host;
beforeAll(async () => {
  host = await hostOf({ plugin: [domain()] });
});

test.each([
  ...[
    'paypa1.com',
    domainToASCII('раураl.com'),
    'rnicrosoft.com',
    'payapl.com',
    'g00gle-docs.net',
    'paypal.com.checkout.example',
    'paypal-login.example',
  ].map((name) => [name, 'brand-mismatch']),
  ...['secure.paypal.evil.example', 'paypalsecurity.net', 'https://paypal.com@evil.example/'].map((name) => [
    name,
    'brand-mismatch',
  ]),
  ...['203.0.113.9', 'http://[2001:db8::1]/a', 'http://3405803785/'].map((name) => [name, 'address-literal']),
  ...['xkqzjvbwptrm.com', 'a8f3k2j9d7s1.net', 'qwxzvkjhgfds.github.io'].map((name) => [name, 'generated-name']),
])('%s is restricted for %s', async (target, reason) => {
  expect(await judge(host, target)).toMatchObject({
    outcome: 'restricted',
    tags: expect.arrayContaining([`reason:${reason}`]),
  });
});

test.each([
  ...[
    'paypal.com',
    'www.google.com',
    'https://accounts.google.com/a',
    'amazon.co.uk',
    'amazonaws.com',
    'wikipedia.org',
  ].map((name) => [name, 'trusted']),
  ...[
    'unlisted.com',
    'strengthcraft.com',
    'rhythmstrength.org',
    'hsbcprint.example',
    'amazon.co.za',
    'pineapple.com',
    'apply.com',
    'sites.google.com',
    'https://unlisted.com/paypal.com/login',
  ].map((name) => [name, 'accepted']),
  ...[
    'geschwindigkeit.de',
    'szczebrzeszyn.pl',
    'strengthsfinder.com',
    'w3schools.com',
    'd1x9k2j7q3.cdn.unlisted.com',
    domainToASCII('bücher.example'),
  ].map((name) => [name, 'accepted']),
])('%s is %s', async (target, outcome) => expect((await judge(host, target)).outcome).toBe(outcome));

test("brands and lists are the operator's", async () => {
  const own = await hostOf({
    plugin: [domain({ brands: ['credence.example'], trusted: ['paypa1.com'], blocked: ['bad.paypa1.com'] })],
  });
  const outcomes = await Promise.all(
    ['credense.example', 'a.paypa1.com', 'a.bad.paypa1.com'].map((name) => judge(own, name)),
  );
  expect(outcomes.map(({ outcome }) => outcome)).toEqual(['restricted', 'trusted', 'restricted']);
});

test('registration age comes from RDAP, once a day, and only where HTTP is granted', async () => {
  const asked = [];
  const rdap = await listen((request, response) => {
    asked.push(request.url);
    const eventDate = request.url.includes('fresh') ? new Date(Date.now() - 86_400_000) : '2001-01-01T00:00:00Z';
    response
      .writeHead(request.url.includes('gone') ? 404 : 200)
      .end(JSON.stringify({ events: [{ eventAction: 'registration', eventDate }] }));
  });
  await expect(hostOf({ plugin: [domain({ rdap })] })).rejects.toThrow(
    `Add permissions.http = ["${new URL(rdap).host}"]`,
  );
  const own = await hostOf({
    plugin: [domain({ rdap }, { permissions: { http: [new URL(rdap).host] }, limits: { http_timeout_ms: 30_000 } })],
  });
  const reasons = [];
  for (const name of ['www.fresh.com', 'fresh.com', 'old.com', 'gone.com'])
    reasons.push(voteOf(await judge(own, name), 'registration-age').tags.at(-1));
  expect(reasons).toEqual([
    'reason:newly-registered-domain',
    'reason:newly-registered-domain',
    'reason:long-operational-history',
    undefined,
  ]);
  expect(asked).toEqual(['/domain/fresh.com', '/domain/old.com', '/domain/gone.com']);
});
