import { beforeAll, expect, test } from 'vitest';
import { hostOf, WEB } from '../support/index.js';
import { story } from '../support/story.js';

const traffic = (config) => ({ ref: 'traffic', path: 'builtin:traffic', config });
const limited = async (limit, more) => story(await hostOf({ plugin: [traffic({ limits: [limit] })], ...more }));
let host;
let withWeb;
beforeAll(async () => {
  host = await hostOf({ plugin: [traffic()], log: { verdicts: 'none' } });
  withWeb = await hostOf({ plugin: [WEB, traffic()] });
});

test('a flood is restricted until its window has passed, and a busy person is not', async () => {
  const { repeat, wait } = story(host);
  const time = Date.UTC(2025, 0, 1);
  expect(await repeat(60, (i) => ({ url: `/api/${i}`, ip: '192.0.2.2', response: { status: 200 } }))).toBe(
    '60 accepted',
  );
  expect(await repeat(1005, () => ({ url: '/', time }))).toBe('1000 accepted, 5 restricted');
  wait(60);
  expect(await repeat(1, () => ({ url: '/' }))).toBe('1 accepted');
});

test('a limit with actions says that it ignores its methods', async () => {
  const { lines } = await hostOf({
    plugin: [traffic({ limits: [{ limit: 5, actions: ['sign-in'], methods: ['POST'] }] })],
  });
  expect(lines).toContainEqual(expect.objectContaining({ level: 'warn', text: expect.stringContaining('no effect') }));
});

test('an IPv6 household is one client, and private addresses are ordinary ones', async () => {
  const ips = ['2001:db8:1:2::a', '2001:db8:1:3::a', '10.0.0.5', 'fe80::1', '2001:db8:1:2::b', '::ffff:10.0.0.5'];
  expect(await (await limited({ limit: 1 })).repeat(6, (i) => ({ url: '/', ip: ips[i] }))).toBe(
    '4 accepted, 2 restricted',
  );
});

test('a preflight does not use up the limit, and an unusual method does', async () => {
  const methods = ['OPTIONS', 'POST', 'PROPFIND'];
  const { repeat } = await limited({ limit: 1 });
  expect(await repeat(3, (i) => ({ url: '/', method: methods[i] }))).toBe('2 accepted, 1 restricted');
  expect(await repeat(10, () => ({ url: '/', method: 'OPTIONS' }))).toBe('9 accepted, 1 restricted');
});

test('a limit can be for a route, in any spelling, or by a label', async () => {
  const resource = [{ routes: ['/{*rest}', '/users/{id}'], plugins: ['traffic'] }];
  const urls = ['/other', '/users/1', '/other', '/USERS/2/'];
  expect(
    await (await limited({ limit: 1, routes: ['/users/{id}'], by: ['route'] }, { resource })).repeat(4, (i) => ({
      url: urls[i],
      ip: `10.0.0.${i}`,
    })),
  ).toBe('3 accepted, 1 restricted');
  const users = ['a', 'b', undefined, undefined, 'a'];
  expect(
    await (await limited({ limit: 1, by: ['label:user.id'] })).repeat(5, (i) => ({
      url: '/',
      labels: { 'user.id': users[i] },
    })),
  ).toBe('4 accepted, 1 restricted');
});

const basic = (user, password = 'x') => ({ authorization: `Basic ${btoa(`${user}:${password}`)}` });
const json = (value) => ({
  method: 'POST',
  headers: { 'content-type': 'application/json' },
  body: JSON.stringify(value),
});
const refused = (challenge) => ({ status: 401, headers: challenge ? { 'www-authenticate': challenge } : {} });
const LOCKED_OUT = '21 accepted, 20 suspected, 4 restricted';

test.each([
  ['git', () => ({ url: '/a/b.git/info/refs', response: refused('Basic realm="x"') })],
  ['a browser with cookies', (i) => ({ url: `/${i}`, headers: { cookie: `a=${i}` }, response: refused() })],
  [
    'CalDAV',
    (i) => ({ url: '/dav', method: 'REPORT', body: `<a><sync-token>${i}</sync-token></a>`, response: refused() }),
  ],
  ['Git LFS', (i) => ({ url: '/batch', ...json({ objects: [i] }), response: refused('Basic realm="x"') })],
  ['NTLM', () => ({ url: '/', headers: { authorization: 'NTLM TlRMTVNTUAABAAAAB4II' }, response: refused() })],
  [
    'Digest',
    () => ({ url: '/', headers: { authorization: 'Digest username="a"' }, response: refused('Digest stale=true') }),
  ],
  [
    'a registry',
    () => ({
      url: '/v2/a',
      headers: { authorization: 'Bearer a' },
      response: refused('Bearer error="insufficient_scope"'),
    }),
  ],
])('the handshakes of %s are no guesses', async (_, eventOf) => {
  expect(await story(withWeb).repeat(80, eventOf)).toBe('80 accepted');
});

test.each([
  ["one user's password", (i) => ({ url: `/private/${i}`, headers: basic('ann', i) })],
  ['one password on many users', (i) => ({ url: '/', headers: basic(`user-${i}`) })],
  ['tokens', (i) => ({ url: '/', headers: { authorization: `Bearer ${i}` } })],
  ['keys in a header', (i) => ({ url: '/', headers: { 'x-api-key': `k${i}` } })],
  ['keys in the query', (i) => ({ url: `/a?api_key=${i}` })],
  ['a form, in many spellings', (i) => ({ url: `/login.php/${i}`, ...json({ user: { Password: `${i}` } }) })],
  ['GraphQL', (i) => ({ url: '/graphql', ...json({ query: `mutation { login(password: "${i}") }` }) })],
  ['a field of an unknown name', (i) => ({ url: '/login', ...json({ kennwort: `${i}` }), response: refused() })],
])('guesses at %s are locked out', async (_, eventOf) => {
  expect(await story(withWeb).repeat(45, (i) => ({ response: refused('Bearer'), ...eventOf(i) }))).toBe(LOCKED_OUT);
});

test('a password in a body that nothing reads is a guess too', async () => {
  const guess = { url: '/login', method: 'POST', headers: { 'content-length': 9 }, response: refused('Bearer') };
  expect(await story(host).repeat(45, () => guess)).toBe(LOCKED_OUT);
});

test("a guesser's own successes clear nothing, and the rest of its office goes on working", async () => {
  const { happen, wait } = story(withWeb);
  const outcomeOf = async (event) => (await happen({ url: '/private', response: { status: 200 }, ...event })).outcome;
  const guess = () => outcomeOf({ headers: basic('ann'), response: refused('Basic') });
  for (let i = 0; i < 41; i++) await guess().then(() => outcomeOf({ headers: basic('eve') }));
  await outcomeOf({ headers: basic('bo', 'a slip'), response: refused('Basic') });
  expect([await guess(), await outcomeOf({ headers: basic('ANN', 'the right one') })]).toEqual([
    'restricted',
    'restricted',
  ]);
  for (const event of [{}, { headers: basic('bo') }, { headers: { authorization: 'Bearer a' } }, json({ text: 'Hi' })])
    expect(await outcomeOf(event)).toBe('accepted');
  wait(60);
  expect(await guess()).toBe('accepted');
});

test('a scan wanders across routes, and broken images are no scan', async () => {
  const misses = (count, urlOf) => story(host).repeat(count, (i) => ({ url: urlOf(i), response: { status: 404 } }));
  for (const urlOf of [(i) => `/backup${i}`, (i) => `/${i}.php`, (i) => `/a${i}/setup`, (i) => `/a/../b${i}`])
    expect(await misses(65, urlOf)).toBe('31 accepted, 30 suspected, 4 restricted');
  expect(await misses(100, (i) => `/a${i}.png`)).toBe('100 accepted');
});

test.each([
  '/v2/team/NAME/blobs/sha256:NAME',
  '/bucket/NAME/NAME.txt',
  '/simple/NAME/',
  '/maven/org/NAME/1.0/NAME.pom',
  '/NAME.narinfo',
])('misses at %s are under one route, however the names are spelled', async (route) => {
  const nameOf = (i) => i.toString(26).replace(/\d/g, (digit) => 'qrstuvwxyz'[digit]);
  const miss = (i) => ({ method: 'HEAD', url: route.replaceAll('NAME', nameOf(i)), response: { status: 404 } });
  expect(await story(host).repeat(100, miss)).toBe('100 accepted');
});

test('the allow list outweighs the block list and other plugins, and a bad range is refused', async () => {
  const { happen } = story(
    await hostOf({ plugin: [WEB, traffic({ block: ['198.51.100.0/24', '2001:db8::/32'], allow: ['198.51.100.7'] })] }),
  );
  const outcomes = [];
  for (const ip of ['198.51.100.8', '2001:db8:5::1', '198.51.101.8'])
    outcomes.push((await happen({ url: '/', ip })).outcome);
  expect([...outcomes, (await happen({ url: '/.env', ip: '198.51.100.7' })).outcome]).toEqual([
    'restricted',
    'restricted',
    'accepted',
    'trusted',
  ]);
  await expect(hostOf({ plugin: [traffic({ block: ['10.0.0.0/40'] })] })).rejects.toThrow(
    '"10.0.0.0/40" is not an address or a CIDR range',
  );
});

test('a spelling that only some servers take for the route counts against it, beside a catch-all too', async () => {
  const resource = [{ routes: ['/login', '/{*rest}'], plugins: ['traffic'] }];
  const urls = ['/login', '/login;a=1', '/login.', '/Login%20'];
  const { repeat } = await limited({ limit: 1, routes: ['/login'] }, { resource });
  expect(await repeat(4, (i) => ({ url: urls[i] }))).toBe('1 accepted, 3 restricted');
});

test('one route that misses is no scan, and neither is a sync client', async () => {
  const misses = (eventOf) => story(host).repeat(80, (i) => ({ ...eventOf(i), response: { status: 404 } }));
  expect(await misses((i) => ({ url: `/core/preview?fileId=${i}` }))).toBe('80 accepted');
  expect(await misses((i) => ({ url: `/users/${i}/avatar` }))).toBe('80 accepted');
  expect(await misses((i) => ({ url: `/dav/a/file-${i}.txt`, method: 'PROPFIND' }))).toBe('80 accepted');
});

test('a request that is refused does not count against a limit', async () => {
  const own = await hostOf({ plugin: [WEB, traffic({ limits: [{ limit: 10, window: 10 }] })] });
  const send = async (url, ip, time) => (await own.evaluate({ url, ip, time: Date.UTC(2030, 0) + time })).outcome;
  let passed = 0;
  for (let i = 0; i < 300; i++) if ((await send('/', '192.0.2.1', i * 800)) === 'accepted') passed++;
  expect(passed).toSatisfy((count) => count >= 230 && count <= 255);
  for (let i = 0; i < 20; i++) await send('/.env', '192.0.2.2', 240_000);
  expect(await send('/', '192.0.2.2', 240_000)).toBe('accepted');
});
