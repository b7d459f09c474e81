import { gzipSync } from 'node:zlib';
import { describe, expect, test, vi } from 'vitest';
import { ENGINES, echo, eventually, hostOf, later, listen, puppet } from '../support/index.js';
import { call, reach } from '../support/reach.js';

const PATIENT = { http_timeout_ms: 30_000 };
const hostIn = (url) => new URL(url).host;

test.each([
  [{ reads: ['body'] }, 'reads body, which is not granted. Add permissions.read = ["body"]'],
  [{ reads: ['decoded:header:Cookie'] }, 'Add permissions.read = ["header:cookie"]'],
  [
    { reads: ['cookie:sid', 'header:authorization', 'header:x-api-key'] },
    '["cookie:sid", "header:authorization", "header:x-api-key"]',
  ],
  [{ reads: ['response-header:set-cookie'] }, '["response-header:set-cookie"]'],
  [{ reads: ['header:x-house'] }, '["header:x-house"]'],
  [{ when: { in: ['body'], contains: ['password=a'] } }, '["body"]'],
  [{ counters: { n: { by: ['ip'], window: 1 } } }, 'uses state, which is not granted. Add permissions.state = true'],
  [{ http: ['api.example.com'] }, 'Add permissions.http = ["api.example.com"]'],
])('wanting %j is refused at load, with the line to add', async (detection, message) => {
  const config = { plugin: [puppet('p', { a: detection })], inspect: { secret_headers: ['X-House'] } };
  await expect(hostOf(config)).rejects.toMatchObject({
    code: 'NOT_GRANTED',
    message: expect.stringContaining(message),
  });
});

test('a wildcard yields a credential only if that one is granted', async () => {
  const detections = {
    a: { reads: ['header:*'], decide: '({ tags: request.headers().map(([name]) => name) })' },
    b: { reads: ['decoded:header:*'], decide: "({ tags: [request.decoded('header:*')] })" },
  };
  const host = await hostOf({
    plugin: [puppet('p', detections, { permissions: { read: ['header:x-csrf-token', 'header:*'] } })],
  });
  const headers = { accept: 'a', cookie: 'b', authorization: 'c', 'proxy-authorization': 'd', 'x-csrf-token': 'e' };
  expect((await host.evaluate({ url: '/', headers })).votes.map(({ tags }) => tags)).toEqual([
    ['accept', 'x-csrf-token'],
    ['a\0'],
    [],
  ]);
});

test('a detection that has not declared state or HTTP cannot use them, whatever is granted', async () => {
  const detections = { a: { decide: "state.get('k')" }, b: { decide: "http.fetch('http://127.0.0.1:1/')" } };
  const host = await hostOf({
    plugin: [puppet('p', detections, { permissions: { state: true, http: ['127.0.0.1:1'] } })],
  });
  expect((await host.evaluate({ url: '/' })).votes.map(({ error }) => error?.slice(0, 13))).toEqual([
    'state: denied',
    'http: denied:',
    undefined,
  ]);
});

test('only granted variables are visible', async () => {
  vi.stubEnv('CREDENCE_TEST_VALUE', 'yes');
  later(() => vi.unstubAllEnvs());
  const names = ['CREDENCE_TEST_VALUE', 'PATH', 'constructor'];
  expect(
    await call(
      await hostOf({ plugin: [reach()] }),
      names.map((name) => ['context', 'env', name]),
    ),
  ).toEqual(['yes', null, null]);
  await expect(hostOf({ plugin: [reach({ permissions: { env: [] } })] })).rejects.toThrow(
    'permissions.env = ["CREDENCE_TEST_VALUE"]',
  );
});

describe('outbound HTTP', () => {
  test.each(ENGINES)(
    'on %s each effect happens once, though the handler runs again after each wait',
    async (engine) => {
      const seen = [];
      const url = await listen((request, response) => seen.push(request.url) && echo(request, response));
      const host = await hostOf({ plugin: [reach({ engine, hosts: [hostIn(url)], limits: PATIENT })] });
      const post = { method: 'POST', body: 'é', headers: { 'x-a': '1', host: 'elsewhere' } };
      const calls = [
        ['state', 'increment', 'n'],
        ['log', 'info', 'once'],
        ['http', 'fetch', `${url}/1`, post],
        ['context', 'random'],
        ['http', 'fetch', `${url}/2`],
      ];
      const [count, , first] = await call(host, calls);
      expect([count, seen]).toEqual([1, ['/1', '/2']]);
      expect(JSON.parse(first.body)).toMatchObject({
        method: 'POST',
        body: 'é',
        headers: { 'x-a': '1', host: hostIn(url) },
      });
      expect(host.lines.filter(({ text }) => text === 'once')).toHaveLength(1);
      expect(await call(host, [['wander', url]])).toContain('changed between runs');
    },
  );

  test('goes only to granted hosts, also after a redirect', async () => {
    let reached = 0;
    const forbidden = await listen((_, response) => response.end(String(++reached)));
    const second = await listen(echo);
    const url = await listen((request, response) =>
      response.writeHead(302, { location: decodeURIComponent(request.url.slice(2)) || '/' }).end(),
    );
    const host = await hostOf({ plugin: [reach({ hosts: [hostIn(url), hostIn(second)], limits: PATIENT })] });
    const fetch = (target) => call(host, [['http', 'fetch', target, { headers: { 'x-key': 'k' } }]]);
    for (const target of [
      forbidden,
      `${url}/?${forbidden}`,
      `http://${hostIn(url)}@${hostIn(forbidden)}/`,
      'data:,a',
    ]) {
      expect(await fetch(target)).toMatch(/^http: denied/);
    }
    expect(reached).toBe(0);
    expect(JSON.parse((await fetch(`${url}/?${second}`))[0].body).headers['x-key']).toBeUndefined();
    expect(await fetch(url)).toContain('redirects more than 5 times');
  });

  test('is limited in time, and in size after decompression', async () => {
    const url = await listen((request, response) => {
      if (request.url === '/big')
        response.writeHead(200, { 'content-encoding': 'gzip' }).end(gzipSync('x'.repeat(1e6)));
      else response.write('never ends');
    });
    const fetch = async (path, limits) =>
      call(await hostOf({ plugin: [reach({ hosts: [hostIn(url)], limits })] }), [['http', 'fetch', url + path]]);
    expect(await fetch('/big', PATIENT)).toContain('size limit met (limits.http_kb = 256)');
    expect(await fetch('/slow', { http_timeout_ms: 50 })).toContain('time limit met (limits.http_timeout_ms = 50)');
  });

  test("a request that a library's cache spares on a later run does not fail the vote", async () => {
    const url = await listen((_, response) => response.end('keys'));
    const http = [hostIn(url)];
    const decide = `(globalThis.cached ??= http.fetch('${url}').body, { tags: [state.increment('n')] })`;
    const a = { http, decide, counters: { unused: { by: ['ip'], window: 1 } } };
    const host = await hostOf({
      plugin: [puppet('p', { a }, { permissions: { http, state: true }, limits: PATIENT })],
    });
    const verdicts = await Promise.all([1, 2, 3].map(() => host.evaluate({ url: '/' })));
    expect(verdicts.flatMap(({ tags }) => tags).sort()).toEqual(['1', '2', '3']);
  });

  test('holds up no other request', async () => {
    const held = [];
    const url = await listen((_, response) => held.push(response));
    const host = await hostOf({ plugin: [reach({ hosts: [hostIn(url)], limits: PATIENT })] });
    const waiting = call(host, [['http', 'fetch', url]]);
    await eventually(() => expect(held).toHaveLength(1));
    expect(await call(host, [['state', 'increment', 'n']])).toEqual([1]);
    held[0].end('late');
    expect((await waiting)[0].body).toBe('late');
  });
});
