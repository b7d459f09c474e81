import { beforeAll, expect, test } from 'vitest';
import { hostOf, puppet } from '../support/index.js';

let host;
beforeAll(async () => {
  const voter = (ref) => puppet(ref, { a: { decide: `({ ...restrict(0.1), tags: ['${ref}'] })` } });
  host = await hostOf({
    plugin: ['all', 'login', 'shop'].map(voter),
    preset: [
      { ref: 'outer', plugins: ['inner'] },
      { ref: 'inner', plugins: ['login'] },
    ],
    resource: [
      { routes: ['/{*rest}'], plugins: ['all'] },
      {
        routes: ['/login', '/users/{id}', '/café'],
        plugins: ['outer'],
        thresholds: { suspicious: 0.5, restrict: 0.55 },
      },
      { routes: ['/static/{*file}', '/users/me'], plugins: [], thresholds: { observe_only: true } },
      { routes: ['/cart'], hosts: ['*.example.com', 'bücher.example'], plugins: ['shop'] },
    ],
  });
});

test.each([
  ...[
    '/login',
    '/login/',
    '/login?a=1',
    '/LOGIN',
    '//login',
    '/login//',
    '/./login',
    '/a/../login',
    '/%6cogin',
    '/%256cogin',
  ],
  ...[
    '/login;jsessionid=1',
    '/login#x',
    '/a/%2e%2e/login',
    '/a/..;/login',
    '/a\\..\\login',
    '/login.',
    '/login%20',
    '/login%00.png',
  ],
  ...[
    '/static/../login',
    '/static/..%2flogin',
    'http://example.com/login',
    '//example.com/login',
    '/users/a%2Fb',
    '/caf%C3%A9',
  ],
])("%s gets the login route's plugins and thresholds", async (url) => {
  expect(await host.evaluate({ url })).toMatchObject({ tags: expect.arrayContaining(['login']), blocked: true });
});

test('the most specific route wins, and its parameters become labels', async () => {
  expect(await host.evaluate({ url: '/users/Ann%20B' })).toMatchObject({
    tags: ['login'],
    labels: { route: '/users/{id}', 'route.id': 'Ann B' },
  });
  expect(await host.evaluate({ url: '/static/a/b.css' })).toMatchObject({
    votes: [],
    labels: { 'route.file': 'a/b.css' },
  });
  expect((await host.evaluate({ url: '/users/me' })).votes).toEqual([]);
  for (const url of ['/', '/loginx', '/login/x'])
    expect(await host.evaluate({ url })).toMatchObject({ tags: ['all'], outcome: 'accepted' });
});

test.each(['/STATIC/a', '/api/../static/a', '/static/../api', '/static%2fa'])(
  '%s does not get the exemption of /static',
  async (url) => {
    expect((await host.evaluate({ url })).tags).toEqual(['all']);
  },
);

test.each([
  [{ host: 'Shop.Example.COM.:443' }, true],
  [{ host: 'xn--bcher-kva.example' }, true],
  [{ host: 'other.test', 'x-forwarded-host': 'shop.example.com' }, true],
  [{ host: 'notexample.com' }, false],
])('with %j, the route for a host applies: %s', async (headers, applies) => {
  expect((await host.evaluate({ url: '/cart', headers })).tags.includes('shop')).toBe(applies);
});
