import { gzipSync } from 'node:zlib';
import { beforeAll, describe, expect, test } from 'vitest';
import { apps } from '../support/apps.js';
import { envoyClients, fromSource, headersMessage, headersOf } from '../support/envoy.js';
import { ATTACK, echo, hostOf, listen, puppet, send, serve, WEB } from '../support/index.js';
import { behind, lacksProxy, PROXIES } from '../support/proxies.js';

const witness = {
  reads: ['method', 'path', 'host', 'ip', 'label:route.id'],
  decide: "({ tags: [request.method, request.path, request.host, request.ip, 'id:' + labels.get('route.id')] })",
};
const CONFIG = {
  plugin: [WEB, puppet('witness', { a: witness }), puppet('login', { a: { decide: 'restrict(0.4)' } })],
  resource: [
    { routes: ['/{*rest}'], plugins: ['web', 'witness'] },
    { routes: ['/users/{id}'], plugins: ['witness'] },
    { routes: ['/login'], plugins: ['web', 'login'], thresholds: { restrict: 0.7 } },
  ],
  client_ip: { trusted_proxies: ['127.0.0.1', '127.0.0.9'] },
};

const json = { 'content-type': 'application/json' };
const TABLE = [
  ['accepted', { path: '/products?q=blue+shoes' }],
  ['accepted', { path: '/users/42', method: 'DELETE' }],
  [
    'accepted',
    {
      path: '/',
      headers: {
        'x-original-uri': '/.env',
        'x-forwarded-uri': '/.env',
        'credence-outcome': 'trusted',
        'credence-tags': 'forged',
      },
    },
  ],
  ['accepted', { path: '/', headers: { 'x-forwarded-for': '192.0.2.1, [2001:DB8::1]:443' }, chained: true }],
  ['accepted', { path: '/notes', method: 'POST', headers: json, body: '{"text":"Turn left (2 km)"}' }],
  ['suspected', { path: '/wp-login.php' }],
  ['restricted', { path: ATTACK }],
  ['restricted', { path: '/.env', headers: { 'x-original-uri': '/', 'x-forwarded-uri': '/' } }],
  ['restricted', { path: '/', headers: { 'user-agent': 'sqlmap/1.8' } }],
  ['restricted', { path: '/', headers: { cookie: 'a=%3Cscript%3E' } }],
  ['restricted', { path: '/login' }],
  ['restricted', { path: '/Login/?a=1' }],
  ['restricted', { path: '/a/../%6cogin' }],
  ['restricted', { path: '/notes', method: 'POST', headers: json, body: '{"text":"<script>"}', inBody: true }],
  [
    'restricted',
    {
      path: '/notes',
      method: 'PUT',
      headers: { ...json, 'content-encoding': 'gzip' },
      body: gzipSync('["1 or 1=1"]'),
      inBody: true,
    },
  ],
].map(([outcome, request]) => [
  outcome,
  { method: 'GET', ...request, headers: { host: 'shop.example', ...request.headers } },
]);

const BLOCKED = { outcome: 'restricted' };
const brief = ({ outcome, score, tags }) =>
  outcome === 'restricted' ? BLOCKED : { outcome, score: expect.closeTo(score, 4), tags };
const told = (headers) => ({
  outcome: headers['credence-outcome'],
  score: Number(headers['credence-score']),
  tags: (headers['credence-tags'] ?? '').split(',').filter(Boolean),
});
/** A door that is spoken to in plain HTTP, and how to find the verdict in a pass. */
const overHttp =
  (url, verdictOf, localAddress) =>
  async ({ path, method, headers, body }) => {
    const answer = await send(url + path, { method, headers, body, localAddress });
    if (answer.status !== 403) return verdictOf(answer);
    expect(answer.text).toContain(answer.headers['credence-request-id']);
    return BLOCKED;
  };
const atOrigin = (answer) => told(answer.json.headers);

let host;
let origin;
let main;
beforeAll(async () => {
  host = await hostOf(CONFIG);
  origin = await listen(echo);
  main = await serve({ ...CONFIG, proxy: { listen: 0, upstream: origin }, envoy: { listen: 0 } });
});

const checker = async (dialect, more) =>
  (await serve({ ...CONFIG, forward_auth: { listen: 0, dialect, ...more } })).urls.forward_auth;

const DOORS = {
  proxy: () => overHttp(main.urls.proxy, atOrigin),
  ...Object.fromEntries(
    Object.entries(apps).map(([name, start]) => [
      name,
      async () => overHttp(await start(host), (answer) => answer.json.verdict),
    ]),
  ),

  async "Traefik's dialect"() {
    const door = overHttp(await checker('traefik'), (answer) => told(answer.headers));
    return ({ path, method, headers, body }) =>
      door({
        path: '/check',
        method: 'GET',
        body,
        headers: {
          ...headers,
          host: 'credence',
          'x-forwarded-host': headers.host,
          'x-forwarded-method': method,
          'x-forwarded-uri': path,
        },
      });
  },
  "Envoy's HTTP dialect": async () =>
    overHttp(`${await checker('envoy', { path_prefix: '/check' })}/check`, (answer) => told(answer.headers)),

  ext_authz() {
    const { check } = envoyClients(main.urls.envoy);
    return async ({ path, method, headers, body = '' }) => {
      const reply = await check({ path, method, headers, host: headers.host, raw_body: Buffer.from(body) });
      return reply.denied_response ? BLOCKED : told(headersOf(reply.ok_response.headers));
    };
  },
  ext_proc() {
    const clients = envoyClients(main.urls.envoy);
    return async ({ path, method, headers: { host: authority, ...headers }, body }) => {
      const stream = clients.process();
      const request_headers = headersMessage(
        { ':method': method, ':path': path, ':authority': authority, ...headers },
        !body,
      );
      let reply = await stream({ request_headers, attributes: fromSource('127.0.0.1:5000') });
      if (body && !reply.immediate_response)
        reply = await stream({ request_body: { body: Buffer.from(body), end_of_stream: true } });
      return reply.immediate_response
        ? BLOCKED
        : told(headersOf((reply.request_headers ?? reply.request_body).response.header_mutation.set_headers));
    };
  },
};

const direct = ({ path, ...request }, ip = '127.0.0.1') => host.evaluate({ ...request, url: path, ip });

test('the library gives each request of the table its outcome', async () => {
  for (const [outcome, request] of TABLE)
    expect([request.path, (await direct(request)).outcome]).toEqual([request.path, outcome]);
});

async function expectSameVerdicts(door, rows, ip) {
  for (const [, request] of rows)
    expect({ request, verdict: await door(request) }).toMatchObject({ verdict: brief(await direct(request, ip)) });
}

describe('one config gives the same verdicts through', () => {
  for (const [name, start] of Object.entries(DOORS)) {
    test(name, async () => expectSameVerdicts(await start(), TABLE));
  }
  for (const [name, proxy] of Object.entries(PROXIES)) {
    test.skipIf(lacksProxy(proxy))(`a real ${name}`, async () => {
      const rows = TABLE.filter(
        ([, { inBody, chained }]) => (proxy.seesBody || !inBody) && !(proxy.dropsChain && chained),
      );
      const ip = proxy.hidesLoopback ? '127.0.0.9' : '127.0.0.1';
      await expectSameVerdicts(overHttp((await behind(proxy, CONFIG, origin)).url, atOrigin, ip), rows, ip);
    });
  }
});

test("forward auth answers a WebSocket's check as plain HTTP, and fails closed on a check in another dialect", async () => {
  const url = await checker('caddy');
  expect(
    (await send(url, { headers: { 'x-forwarded-uri': '/', connection: 'upgrade', upgrade: 'websocket' } })).status,
  ).toBe(200);
  expect((await send(url, { headers: { 'x-original-uri': '/' } })).status).toBe(500);
});
