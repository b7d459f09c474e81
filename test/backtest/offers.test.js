import { afterEach, beforeAll, expect, test } from 'vitest';
import { cli, echo, eventually, listen, puppet, send, serve, WEB } from '../support/index.js';

const TAG = '<script>alert(1)</script>';
const json = (url, value, { method = 'POST', ...headers } = {}) => ({
  url,
  method,
  headers: { 'content-type': 'application/json', ...headers },
  body: JSON.stringify(value),
});

function origin(request, response) {
  if (request.url === '/login') response.writeHead(302, { 'set-cookie': 'sid=issued-by-the-app' }).end();
  else echo(request, response);
}

let server;
let config;
beforeAll(async () => {
  // It names one place, and reads them all.
  const vague = {
    reads: ['body'],
    decide: "request.body.includes('vague') ? { ...restrict(0.9), evidence: [{ field: 'body:a' }] } : undefined",
  };
  config = {
    plugin: [
      WEB,
      { ref: 'traffic', path: 'builtin:traffic', config: { limits: [{ limit: 1, routes: ['/limited'] }] } },
      puppet('own', { a: vague }, { permissions: { read: ['body'] } }),
    ],
    form: [{ routes: ['/login'], action: 'sign-in', success: [302], session: 'cookie:sid' }],
    proxy: { listen: 0, upstream: await listen(origin) },
    serve: { workers: 2 },
    admin: { listen: 0 },
  };
  server = await serve(config);
});
afterEach(async () => {
  for (const { id } of (await server.admin('GET', '/exclusions')).json.exclusions)
    await server.admin('DELETE', `/exclusions/${id}`);
});

const submit = ({ url, ...request }, to = server) => send(to.urls.proxy + url, request);
const statusOf = async (request) => (await submit(request)).status;
const add = ({ exclusion }) => server.admin('POST', '/exclusions', { exclusion });

async function recordOf(request, on = server) {
  const id = (await submit(request, on)).headers['credence-request-id'];
  await eventually(async () => expect((await on.admin('GET', `/verdicts/${id}`)).status).toBe(200));
  return id;
}
const offerFor = async (request) => (await server.admin('GET', `/verdicts/${await recordOf(request)}/exclusion`)).json;

test.each([
  ['a method that a header overrides', json('/posts', { text: TAG }, { 'x-http-method-override': 'PUT' })],
  [
    'more places than a vote names',
    json('/rows', Object.fromEntries([...'abcdefghijklmnopqrstuvwxyz'].map((key) => [key, TAG]))),
  ],
])('the offer for %s passes its request', async (_, request) => {
  const offer = await offerFor(request);
  expect(offer).toMatchObject({ tried: 'request', applied: false });
  await add(offer);
  expect(await statusOf(request)).toBe(200);
});

test.each([
  [json('/a', { a: 'x', b: 'vague' }), /stays restricted, since own\/a still matches/],
  [json('/a', { text: TAG }, { 'x-http-method': 'PUT, GET' }), /no HTTP method/],
])(
  'an exclusion that would not pass its request is not offered, and the reason is given (%#)',
  async (request, reason) => {
    expect(await offerFor(request)).toMatchObject({ exclusion: [], wider: [], reason: expect.stringMatching(reason) });
  },
);

const file = (url) => json(url, { text: TAG }, { method: 'PUT' });

test.each([
  [
    'a record',
    json('/pages/1/change/', { text: TAG }),
    json('/pages/b7e2/change/', { text: TAG }),
    json('/pages/1/delete/', { text: TAG }),
  ],
  [
    'an index',
    json('/flows', { flows: [{}, { template: TAG }] }),
    json('/flows', { flows: [{ template: TAG }] }),
    json('/flows', { flows: [{ name: TAG }] }),
  ],
  [
    'a version',
    ...[
      ['4.2.0', 'readme'],
      ['5.0.0-rc.1', 'readme'],
      ['4.2.0', 'name'],
    ].map(([version, key]) => json('/ajv', { versions: { [version]: { [key]: TAG } } })),
  ],
  [
    'a form of a set',
    ...['page-0-text', 'page-12-text', 'page-0-name'].map((name) => json('/api/v2/book', { [name]: TAG })),
  ],
  [
    "a forge's file",
    ...['_edit/main/docs/a.md', '_edit/next/b.html', 'issues/new'].map((path) =>
      json(`/team/app/${path}`, { text: TAG }),
    ),
  ],
  [
    'a title in the path',
    ...['my-first-post/comments', 'hello/comments', 'hello/edit'].map((path) => json(`/posts/${path}`, { text: TAG })),
  ],
  [
    "a page's Referer",
    ...['/app.css', '/img/logo.png', `/?q=${TAG}`].map((url) => ({
      url,
      headers: { referer: `http://shop.test/search?q=${encodeURIComponent(TAG)}` },
    })),
  ],
  ['an object in a bucket', file('/backups/site/a/b.json'), file('/backups/c.json'), file('/users/1.json')],
])('the recommended offer for %s lasts for the next one, and no further', async (_, first, next, other) => {
  const { wider, recommended } = await offerFor(first);
  expect(recommended).toBe('wider');
  await add(wider[0]);
  expect([await statusOf(first), await statusOf(next), await statusOf(other)]).toEqual([200, 200, 403]);
});

test('the narrowest is recommended where nothing in it varies', async () => {
  expect((await offerFor(json('/api/v2/ticket', { address2: TAG }))).recommended).toBe('exclusion');
});

test("the offer for an editor's own request is for those who are signed in", async () => {
  await submit(json('/login', {}));
  const edit = (cookie) => json('/edit', { text: TAG }, { cookie });
  const [best] = (await offerFor(edit('sid=issued-by-the-app'))).wider;
  expect(best.toml).toMatch(/routes = \["\/edit"\].*signed_in = true$/s);
  await add(best);
  expect([await statusOf(edit('sid=issued-by-the-app')), await statusOf(edit('sid=mine'))]).toEqual([200, 403]);
});

test('for a detection that counts, its config key is offered', async () => {
  await submit({ url: '/limited' });
  expect(await offerFor({ url: '/limited' })).toMatchObject({
    recommended: 'config',
    config: [{ detection: 'traffic/rate-limit', plugin: 'traffic', keys: ['config.limits'] }],
  });
});

test("after a restart an offer goes by the record, and one author's mark is enough for tune", async () => {
  const single = { ...config, plugin: [WEB], serve: { workers: 1 } };
  const first = await serve(single);
  const edit = (id) => json(`/posts/${id}`, { text: TAG }, { 'x-http-method-override': 'PUT' });
  const [id, attack] = [await recordOf(edit(7), first), await recordOf(json('/search', { q: TAG }), first)];
  await recordOf(json('/unmarked', { text: TAG }), first);
  await first.admin('PUT', `/verdicts/${id}/review`, { review: 'wrong' });
  await first.admin('PUT', `/verdicts/${attack}/review`, { review: 'right' });
  first.child.kill();
  await first.exited;

  const exclusion = {
    detections: ['web/xss'],
    fields: ['body:text'],
    routes: ['/posts/{id}'],
    methods: ['POST', 'PUT'],
  };
  const { stdout } = await cli(['tune', '--exclusions', '--record', '--json'], { cwd: first.path() });
  expect(JSON.parse(stdout).exclusions).toMatchObject([{ exclusion, clients: 1 }]);
  const { json: offer } = await (await serve(single, { path: first.path })).admin('GET', `/verdicts/${id}/exclusion`);
  expect([offer.tried, offer.wider[0].exclusion]).toEqual(['record', [exclusion]]);
});
