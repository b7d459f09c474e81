import { beforeAll, expect, test } from 'vitest';
import { cli, echo, eventually, folder, hostOf, listen, send, serve, WEB } from '../support/index.js';
import { story } from '../support/story.js';

const ACCOUNT = { ref: 'account', path: 'builtin:account' };
const LOGIN = { routes: ['/login'], action: 'sign-in', labels: { 'user.email': 'body:email' }, success: [302] };
const FORM = 'application/x-www-form-urlencoded';
const attempt = (body, status = 401, url = '/login') => ({
  method: 'POST',
  url,
  headers: { 'content-type': body.startsWith('{') ? 'application/json' : FORM, 'user-agent': 'Mozilla/5.0' },
  body,
  response: { status },
});

let host;
beforeAll(async () => {
  host = await hostOf({ plugin: [ACCOUNT], form: [LOGIN] });
});

async function blockedOf(make) {
  const { happen } = story(host);
  let blocked = 0;
  for (let i = 0; i < 40; i++) blocked += Number((await happen(make(i))).blocked);
  return blocked;
}

test.each([
  ['no trick', () => attempt('email=victim&password=x')],
  ['an empty copy', () => attempt('email=victim&password=x&email=')],
  ['a new decoy after it', (i) => attempt(`email=victim&password=x&email=decoy${i}`)],
  ['a new decoy before it', (i) => attempt(`email=decoy${i}&password=x&email=victim`)],
  ['padding', () => attempt(`pad=${'x'.repeat(66_000)}&email=victim&password=x`)],
  ['a decoy and then padding', (i) => attempt(`email=decoy${i}&pad=${'x'.repeat(66_000)}&email=victim`)],
  ['a name that PHP trims', (i) => attempt(`email=decoy${i}&+email=victim`)],
  ['a name that PHP cuts at NUL', (i) => attempt(`email=decoy${i}&email%00x=victim`)],
  ['a copy in the query', (i) => attempt(`email=decoy${i}`, 401, '/login?email=victim')],
  ['a repeated key', (i) => attempt(`{"email":"victim","email":"decoy${i}"}`)],
  ['a key in another case', (i) => attempt(`{"email":"decoy${i}","EMAIL":"victim"}`)],
  ['a list', (i) => attempt(`{"email":["victim","decoy${i}"]}`)],
])('of 40 guesses with %s, at least 32 are blocked', async (_, make) => {
  expect(await blockedOf(make)).toBeGreaterThanOrEqual(32);
});

test("a success with two identities clears nobody's count, by status or by report", async () => {
  const mixed = attempt('email=own&password=right&email=victim', 302);
  expect(await blockedOf((i) => (i % 4 === 3 ? mixed : attempt('email=victim&password=x')))).toBeGreaterThanOrEqual(28);

  const { happen } = story(host);
  for (let i = 0; i < 7; i++) await happen(attempt('email=victim&password=x'));
  const { id, labels, tags } = await happen({ ...mixed, response: undefined });
  expect([labels['form.identity'], tags]).toEqual([
    'conflicting',
    expect.arrayContaining(['unclear-identity:conflicting']),
  ]);
  await host.report(id, 'success');
  expect((await happen(attempt('email=victim&password=x'))).tags).toContain('brute-force');
});

test('the same identity twice is clear, and so is a request whose body we were never given', async () => {
  const { happen } = story(host);
  expect((await happen(attempt('email=ann&email=ann', 302, '/login?email=ann'))).tags).toEqual([]);
  expect((await happen({ method: 'POST', url: '/login' })).tags).toEqual([]);
  expect((await happen(attempt('password=x'))).tags).toContain('unclear-identity:missing');

  const { urls } = await serve({ plugin: [ACCOUNT], form: [LOGIN], forward_auth: { listen: 0, dialect: 'nginx' } });
  const { headers } = await send(urls.forward_auth, {
    headers: { 'x-original-uri': '/login', 'x-original-method': 'POST' },
  });
  expect(headers['credence-tags']).not.toContain('unclear');
});

test('validate and serve warn when a resource leaves the rest of the site unguarded, and name the line to add', async () => {
  const remedy = 'routes = ["/{*rest}"] and plugins = ["web"]';
  const text = '[[plugin]]\nref = "web"\npath = "builtin:web"\n[[resource]]\nroutes = ["/ticket"]\nplugins = ["web"]\n';
  const path = folder({ 'a.toml': text, 'b.toml': `${text}[[resource]]\nroutes = ["/{*rest}"]\nplugins = []\n` });
  expect((await cli(['validate', path('a.toml')])).stderr).toContain(remedy);
  expect((await cli(['validate', path('b.toml')])).stderr).toBe('');

  const config = { plugin: [WEB], proxy: { listen: 0, upstream: await listen(echo) } };
  const narrowed = { ...config, resource: [{ routes: ['/ticket'], plugins: ['web'] }] };
  const [running, started] = [await serve(config), await serve(narrowed)];
  running.write(narrowed);
  for (const server of [running, started])
    await eventually(() =>
      expect(
        server
          .lines()
          .map(({ msg }) => msg)
          .join(),
      ).toContain(remedy),
    );
});
