import { readdirSync, readFileSync } from 'node:fs';
import Fastify from 'fastify';
import { beforeAll, describe, expect, test } from 'vitest';
import { credence as forFastify } from '../../host/doors/middleware/fastify.js';
import { eventually, folder, hostOf, lacks, later, puppet, send, WEB } from '../support/index.js';
import { startRedis } from '../support/redis.js';
import { BROWSER, story } from '../support/story.js';

const FORM = { 'content-type': 'application/x-www-form-urlencoded' };
const DAY = 86_400;
const LOGIN = {
  routes: ['/login'],
  action: 'sign-in',
  labels: { 'user.id': 'body:name' },
  success: [302],
  failure: [200],
  session: 'cookie:sid*',
};
const CONFIG = {
  plugin: [WEB],
  form: [LOGIN, { routes: ['/logout'], action: 'sign-out', session: LOGIN.session }],
  exclusion: [{ detections: ['web/xss'], fields: ['body:text', 'query:text'], signed_in: true }],
};
const EDIT = { method: 'POST', url: '/edit', body: 'text=%3Cscript%3E' };

function visitorOf(host) {
  const { happen, wait } = story(host);
  const visit = ({ headers, cookie, sets, status = 200, ...event }) =>
    happen({
      url: '/',
      response: { status, headers: { 'set-cookie': sets } },
      ...event,
      headers: { host: 'shop.test', ...FORM, cookie, ...headers },
    });
  return {
    visit,
    wait,
    signIn: (sets, more) => visit({ method: 'POST', url: '/login', body: 'name=ann', status: 302, sets, ...more }),
    userOf: async (cookie, more) => (await visit({ cookie, ...more })).labels['session.user'],
  };
}

let host;
beforeAll(async () => {
  host = await hostOf(CONFIG);
});

test('the cookie that the origin issues at a success names the user, on that site alone', async () => {
  const { signIn, userOf } = visitorOf(host);
  await signIn(['a=1; Expires=Wed, 01 Jan 2098 00:00:00 GMT', 'sid_7f="ann%7C1"; HttpOnly']);
  for (const cookie of ['sid_7f="ann%7C1"', 'sid=x; sid_7f=ann|1; b=2']) expect(await userOf(cookie)).toBe('ann');
  for (const cookie of ['a=1', 'sid_7f=ann%7C2', 'sid=ann%7C1']) expect(await userOf(cookie)).toBeUndefined();
  for (const more of [
    { headers: { host: 'blog.test' } },
    { headers: { 'x-forwarded-host': 'blog.test' } },
    { tenant: 'b' },
  ])
    expect(await userOf('sid_7f=ann|1', more)).toBeUndefined();
  await signIn('sid=wide; Domain=.shop.test');
  expect(await userOf('sid=wide', { headers: { host: 'app.shop.test' } })).toBe('ann');
});

test.each([
  ['at a failure', 'sid=s1', { status: 200 }],
  ['on another page', 'sid=s1', { url: '/other' }],
  ['at another spelling of the form', 'sid=s1', { url: '/LOGIN;a' }],
  ['at the form with a final slash', 'sid=s1', { url: '/login/' }],
  ['that the visitor brought', 'sid=s1', { cookie: 'sid=s1' }],
  ['that the visitor brought in another spelling', 'sid=s1', { cookie: 'a=1, SID="s%31"' }],
  ['that the visitor brought in the query', 'sid=s1', { url: '/login?sid=s1' }],
  ['that only the visitor sent', undefined, { cookie: 'sid=s1' }],
  ["within another cookie's value", 'theme=dark, sid=s1', {}],
  ['that is deleted again', ['sid=s1', 'sid=s1; Max-Age=0'], {}],
  ['for a form that names two users', 'sid=s1', { body: 'name=ann&name=eve' }],
])('a cookie %s does not count', async (_, sets, more) => {
  const { signIn, userOf } = visitorOf(host);
  await signIn(sets, more);
  expect(await userOf('sid=s1')).toBeUndefined();
});

test('a success with no new session is warned of', async () => {
  await visitorOf(host).signIn('session=s1');
  expect(host.lines.map(({ msg }) => msg)).toContainEqual(expect.stringContaining('a success with no new cookie:sid*'));
});

test('a session ends with its cookie, at a sign-out, or after session_days', async () => {
  const { signIn, userOf, visit, wait } = visitorOf(host);
  for (const sets of ['sid=hour; Max-Age=3600', 'sid=out', 'sid=year; Max-Age=31536000']) await signIn(sets);
  const users = () => Promise.all(['hour', 'out', 'year'].map((value) => userOf(`sid=${value}`)));
  await visit({ cookie: 'sid=out', sets: 'sid=deleted; Expires=Thu, 01 Jan 1970 00:00:01 GMT' });
  expect(await users()).toEqual(['ann', undefined, 'ann']);
  wait(13 * DAY);
  await visit({ cookie: 'sid=year', sets: 'sid=year; Max-Age=31536000' });
  expect(await users()).toEqual([undefined, undefined, 'ann']);
  wait(DAY);
  expect(await userOf('sid=year')).toBeUndefined();
});

test.each([
  ["a sign-out form that sets a guest's cookie", { method: 'POST', url: '/logout/', status: 302, sets: 'sid=guest' }],
  ['Clear-Site-Data', { response: { status: 200, headers: { 'clear-site-data': '"cache", "cookies"' } } }],
])('a session ends at %s', async (_, out) => {
  const { signIn, userOf, visit } = visitorOf(host);
  await signIn('sid=s1');
  await visit({ cookie: 'sid=s1', ...out });
  expect([await userOf('sid=s1'), await userOf('sid=guest')]).toEqual([undefined, undefined]);
});

test('a session follows its cookie when the origin replaces that, but not through a failed sign-in', async () => {
  const { signIn, userOf, visit, wait } = visitorOf(host);
  await signIn('sid=first');
  await visit({ cookie: 'sid=first', sets: 'sid=second' });
  expect([await userOf('sid=first'), await userOf('sid=second')]).toEqual(['ann', 'ann']);
  wait(60);
  expect([await userOf('sid=first'), await userOf('sid=second')]).toEqual([undefined, 'ann']);
  await signIn('sid=guest', { cookie: 'sid=second', status: 200 });
  expect(await userOf('sid=guest')).toBeUndefined();
});

test.each([
  [{}, 'accepted'],
  [{ 'sec-fetch-site': 'same-origin' }, 'accepted'],
  [{ origin: 'https://shop.test' }, 'accepted'],
  [{ referer: 'http://shop.test:8080/a' }, 'accepted'],
  [{ 'sec-fetch-site': 'cross-site' }, 'restricted'],
  [{ 'sec-fetch-site': 'same-site' }, 'restricted'],
  [{ origin: 'https://shop.test.evil.test' }, 'restricted'],
  [{ origin: 'null', referer: 'http://shop.test/' }, 'restricted'],
  [{ host: 'shop.test:8080', origin: 'http://shop.test:9090' }, 'restricted'],
  [{ cookie: 'sid=made-up' }, 'restricted'],
])("an editor's script tag with the headers %j is %s", async (headers, outcome) => {
  const { signIn, visit } = visitorOf(host);
  await signIn('sid=s1');
  expect((await visit({ ...EDIT, cookie: 'sid=s1', headers })).outcome).toBe(outcome);
});

test("a link whose page hides itself is not the editor's own", async () => {
  const { signIn, visit } = visitorOf(host);
  await signIn('sid=s1');
  const link = { url: `/?${EDIT.body}`, cookie: 'sid=s1', headers: { 'user-agent': BROWSER } };
  expect(await visit(link)).toMatchObject({ outcome: 'restricted', labels: { 'session.user': 'ann' } });
});

test("a plugin can say who is signed in, and a form's field cannot", async () => {
  const enrich = "request.header('x-proof') === 'good' ? { labels: { 'session.user': 'bo' } } : undefined";
  const { visit } = visitorOf(
    await hostOf({
      ...CONFIG,
      plugin: [WEB, puppet('token', { a: { reads: ['header:x-proof'], enrich } })],
      form: [{ routes: ['/edit'], action: 'edit', labels: { 'session.user': 'header:x-proof' } }],
    }),
  );
  const outcomeOf = async (proof) => (await visit({ ...EDIT, headers: { 'x-proof': proof } })).outcome;
  expect([await outcomeOf('good'), await outcomeOf('bad')]).toEqual(['accepted', 'restricted']);
});

async function expectShared(store) {
  const event = { method: 'POST', url: '/login', headers: FORM, body: 'name=ann' };
  const first = await hostOf({ ...CONFIG, store });
  await first.evaluate({ ...event, response: { status: 302, headers: { 'set-cookie': 'sid=very-secret' } } });
  await first.close();
  const next = await hostOf({ ...CONFIG, store });
  expect((await next.evaluate({ url: '/', headers: { cookie: 'sid=very-secret' } })).labels).toEqual({
    'session.user': 'ann',
  });
}

test('a session outlasts a restart, and the store does not hold its cookie', async () => {
  const path = folder();
  await expectShared({ path: path() });
  const stored = readdirSync(path()).map((name) => readFileSync(path(name), 'latin1'));
  expect([stored.join().includes('ann'), stored.join().includes('very-secret')]).toEqual([true, false]);
});

describe.skipIf(lacks('redis-server'))('on Redis', () => {
  test('another host knows the session', async () => expectShared({ url: (await startRedis()).url, timeout_ms: 5000 }));
});

test('the middleware sees a cookie that Fastify writes with the head', async () => {
  const app = Fastify();
  await app.register(forFastify(host));
  app.post('/login', (_, reply) => reply.header('set-cookie', ['a=1', 'sid=from-fastify']).redirect('/'));
  app.get('/', (request) => request.credence.labels);
  later(() => app.close());
  const url = await app.listen({ host: '127.0.0.1', port: 0 });
  await send(`${url}/login`, { headers: { 'content-type': 'application/json' }, body: '{"name":"ann"}' });
  await eventually(async () =>
    expect((await send(url, { headers: { cookie: 'sid=from-fastify' } })).json).toEqual({ 'session.user': 'ann' }),
  );
});
