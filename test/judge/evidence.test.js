import { readdirSync, readFileSync } from 'node:fs';
import { beforeAll, expect, test } from 'vitest';
import { cli, echo, eventually, folder, hostOf, listen, puppet, send, serve, voteOf, WEB } from '../support/index.js';
import { attacks, places } from '../support/web-cases.js';

const TAG = '<script>alert(1)</script>';
const form = (fields) => ({
  method: 'POST',
  url: '/',
  headers: { 'content-type': 'application/x-www-form-urlencoded' },
  body: String(new URLSearchParams(fields)),
});

let host;
beforeAll(async () => {
  host = await hostOf({ plugin: [{ ...WEB, config: { max_body: 1e6, patterns: [{ pattern: 'old-\\w+' }] } }] });
});
const evidenceOf = async (event, detection = 'xss') => voteOf(await host.evaluate(event), detection).evidence;

test('every vote of web on the textbook cases names one place, with at most 80 characters', async () => {
  for (const place of Object.values(places)) {
    for (const text of Object.values(attacks).flat()) {
      for (const { evidence } of (await host.evaluate(place(text))).votes.filter(({ tags }) => tags.length > 0)) {
        expect(evidence[0].field, text).toMatch(/^(?:(?:query|cookie|body):q|body:a\.0\.q|header:x-note)$/);
        expect(evidence[0].excerpt?.length ?? 0).toBeLessThanOrEqual(80);
      }
    }
  }
});

test.each([
  ['xss', { url: `/a/${encodeURIComponent(TAG)}` }, 'path', TAG],
  ['xss', { url: '/?a=1&b=&c=Hi+%3CSCRIPT%3E' }, 'query:c', '<script>'],
  ['sqli', { url: '/', headers: { referer: 'https://a.example/?q=1+or+1%3D1' } }, 'header:referer', '1 or 1=1'],
  ['probe', { url: '/app/.env' }, 'path', '/.env'],
  ['scanner', { url: '/', headers: { 'user-agent': 'sqlmap/1' } }, 'header:user-agent', 'sqlmap'],
  ['bot', { url: '/', headers: { 'user-agent': 'Feedly/1.0' } }, 'header:user-agent', 'Feedly'],
  ['numeric-host', { url: 'http://203.0.113.9/' }, 'header:host', '203.0.113.9'],
  ['protocol', { url: '/', method: 'TRACE' }, 'header::method', 'TRACE'],
  ['protocol', { url: `/?a=1&big=${'x'.repeat(9000)}` }, 'query:big', 'x'.repeat(80)],
  ['protocol', { url: '/', headers: { 'content-length': 2e6 } }, 'header:content-length', '2000000'],
  ['pattern', { url: '/?a=b&v=old-api' }, 'query:v', 'old-api'],
])('%s says where it matched and what (%#)', async (detection, event, field, excerpt) => {
  expect(await evidenceOf(event, detection)).toEqual([{ field, excerpt }]);
});

test('a vote names each place that would restrict by itself, and no weaker one', async () => {
  const evidence = await evidenceOf(form({ a: TAG, b: '<iframe src=x>', c: 'javascript:alert(1)', d: TAG }));
  expect(evidence.map(({ field }) => field).sort()).toEqual(['body:a', 'body:c', 'body:d']);
});

test('a result from the cache gets the place of this request', async () => {
  for (const [url, field] of [
    ['/?a=x&=<script>', 'query:…'],
    ['/?a=x&<script>', 'query'],
  ])
    expect((await evidenceOf({ url }))[0].field).toBe(field);
});

const json = (value) => ({ ...form({}), headers: { 'content-type': 'application/json' }, body: JSON.stringify(value) });

test.each([
  ['body:password', form({ password: TAG })],
  ['body:user[newPwd]', form({ 'user[newPwd]': TAG })],
  ['body:credentials.0.value', json({ credentials: [{ value: TAG }] })],
  ['body:payload', form({ payload: JSON.stringify({ password: TAG }) })],
  ['query:api_key', { url: `/?api_key=${TAG}` }],
  ['query:b', { url: `/?token=a;b=${TAG}` }],
  ['body:_csrf', form({ _csrf: TAG })],
  ['body:note', form({ note: `${TAG} password: hunter2` })],
  ['body:0.value', { url: '/', body: JSON.stringify([{ name: 'password', value: TAG }]) }],
  ['body:l.f', { url: '/', body: `<l><f name="password">${TAG.replaceAll('<', '&lt;')}</f></l>` }],
  ['cookie:sid', { url: '/', headers: { cookie: `sid=${TAG}` } }],
  ['header:referer', { url: '/', headers: { referer: `/reset?token=${TAG}` } }],
  ['path', { url: `/a;jsessionid=${TAG}` }],
])('%s has no excerpt, since it may be a secret', async (field, event) => {
  const evidence = await evidenceOf(event);
  expect(evidence).toContainEqual({ field });
  expect(JSON.stringify(evidence)).not.toContain('script');
});

test("a secret beside a field does not take that field's excerpt", async () => {
  expect(await evidenceOf(form({ note: TAG, password: TAG }))).toEqual([
    { field: 'body:note', excerpt: TAG },
    { field: 'body:password' },
  ]);
});

test('any author gives evidence in one line, and the host holds it to the same rules', async () => {
  const found = '({ ...restrict(0.9), evidence: request.find(/ev.l/i) })';
  const detections = {
    a: { reads: ['values:query', 'header:x-a', 'cookie:c'], decide: found },
    b: {
      decide: `({ ...restrict(0.9), evidence: [{ field: 'header:X-Api-Key', excerpt: 'k' }, { field: 'path', excerpt: 'p'.repeat(99) }] })`,
    },
    c: { decide: `({ ...restrict(0.9), evidence: [{ field: 'url' }] })` },
  };
  const own = await hostOf({ plugin: [puppet('p', detections, { permissions: { read: ['cookie:c'] } })] });
  const { votes, labels } = await own.evaluate({
    url: '/?a=b&q=so+EVIL',
    headers: { 'x-a': 'eval', cookie: 'c=evil' },
  });
  expect(votes.map(({ evidence, error }) => evidence ?? error)).toEqual([
    [{ field: 'query:q', excerpt: 'EVIL' }, { field: 'header:x-a', excerpt: 'eval' }, { field: 'cookie:c' }],
    [{ field: 'header:x-api-key' }, { field: 'path', excerpt: 'p'.repeat(80) }],
    expect.stringContaining('"url", which is no place'),
  ]);
  expect(labels).toEqual({});
});

test.each([true, false])(
  'the log has the place alone, and the record has excerpts if they are on (%s)',
  async (excerpts) => {
    const proxy = { listen: 0, upstream: await listen(echo) };
    const server = await serve({ plugin: [WEB], record: { excerpts }, proxy, admin: { listen: 0 } });
    const { headers } = await send(server.urls.proxy, form({ note: '<script>shown', password: '<script>hunter2' }));
    await eventually(() =>
      expect(server.output).toContain('"evidence":[{"field":"body:note"},{"field":"body:password"}]'),
    );
    const { votes } = (await server.admin('GET', `/verdicts/${headers['credence-request-id']}`)).json;
    expect(votes[0].evidence[0]).toEqual({ field: 'body:note', excerpt: excerpts ? '<script>shown' : undefined });
    const stored = readdirSync(server.path('.credence'))
      .map((name) => readFileSync(server.path(`.credence/${name}`), 'latin1'))
      .join();
    expect([stored.includes('shown'), stored.includes('hunter2'), /shown|hunter2/.test(server.output)]).toEqual([
      excerpts,
      false,
      false,
    ]);
  },
);

test('check leads with the detections that spoke, and replay lists the places', async () => {
  const path = folder({ 'a.jsonl': `${JSON.stringify({ ...form({ note: `${TAG}\x1b[2J` }), ip: '192.0.2.1' })}\n` });
  const { stdout } = await cli(['check', '/', '-d', `note=${TAG}`], { cwd: path() });
  expect(stdout).toMatch(
    /^restricted.*\n\ndetection .*\nweb\/xss .*\n\n.*\nweb\/xss +body:note +<script>alert\(1\)<\/script>\n\nAbstained: web\/sqli/,
  );
  const replayed = await cli(['replay', 'a.jsonl', '--html', 'r.html', '--out', 'o.jsonl'], { cwd: path() });
  expect(replayed.stdout).toMatch(/body:note +web\/xss +0 +1 +<script>alert\(1\)<\/script>\\u001b/);
  expect(readFileSync(path('r.html'), 'utf8')).toMatch(/body:note(?!.*<script)/s);
  expect(readFileSync(path('o.jsonl'), 'utf8')).toContain('"field":"body:note"');
});
