import { beforeAll, describe, expect, test } from 'vitest';
import { cli, echo, eventually, folder, hostOf, listen, puppet, send, serve, voteOf, WEB } from '../support/index.js';

const TAG = '<script>alert(1)</script>';
const T = encodeURIComponent(TAG);
const FORM = 'application/x-www-form-urlencoded';
const MULTIPART = 'multipart/form-data; boundary=b';
const post = (body, type = FORM, url = '/ticket', headers = {}) => ({
  method: 'POST',
  url,
  headers: { 'content-type': type, ...headers },
  body,
});
const parts = (...entries) =>
  `${entries.map(([disposition, text]) => `--b\r\nContent-Disposition: form-data; ${disposition}\r\n\r\n${text}\r\n`).join('')}--b--\r\n`;
const MESSAGE = { detections: ['web/xss'], fields: ['body:message'], routes: ['/ticket'] };

test('`body` excuses only the text that has no name, and `body:*` all of it', async () => {
  const outcomes = async (field) => {
    const host = await hostOf({ plugin: [WEB], exclusion: [{ ...MESSAGE, fields: [field] }] });
    const events = [post(`see ${TAG}`, 'text/plain'), post(`name=${T}`)];
    return Promise.all(events.map(async (event) => (await host.evaluate(event)).outcome));
  };
  expect(await outcomes('body')).toEqual(['accepted', 'restricted']);
  expect(await outcomes('body:*')).toEqual(['accepted', 'accepted']);
});

describe('an exclusion for one field', () => {
  let host;
  const fields = ['body:message', 'body:t.message', 'body:items.*.note', 'query:q', 'cookie:draft', 'header:X-Draft'];
  // A plugin as the first contract had them: it reads whole texts, and says nothing of places.
  const reads = ['body', 'query', 'header:cookie', 'cookie:draft', 'header:*', 'decoded:body'];
  const decide = `/script/.test([request.body, request.query, request.cookie('draft'), request.headers(), request.decoded('body')]) ? restrict(0.9) : undefined`;
  const old = puppet(
    'old',
    { a: { reads, decide }, b: { reads, when: { contains: ['script'] }, decide: 'restrict(0.9)' } },
    { permissions: { read: ['body', 'header:cookie'] } },
  );
  beforeAll(async () => {
    const where = { routes: ['/ticket', '/t/{id}'], methods: ['post'], hosts: ['*.example.com'] };
    host = await hostOf({ plugin: [WEB, old], exclusion: [{ detections: ['web/xss', 'old/*'], fields, ...where }] });
  });
  const speakers = async (event) => {
    const { votes } = await host.evaluate({ ...event, headers: { host: 'a.example.com', ...event.headers } });
    expect(votes.filter(({ error }) => error)).toEqual([]);
    return votes
      .filter(({ decision }) => decision.restricted > 0.5)
      .map(({ detection }) => detection)
      .join();
  };

  test.each([
    ['a form', post(`name=Ann&message=${T}&x=1`)],
    ['a field that is given twice', post(`message=${T}&message=${T}`)],
    ['JSON', post(JSON.stringify({ t: { message: TAG }, items: [{ note: TAG }] }), 'application/json')],
    ['JSON in UTF-16', post(Buffer.from(JSON.stringify({ message: TAG }), 'utf16le'), 'application/json')],
    ['JSON as text', post(JSON.stringify({ message: TAG }), 'text/plain')],
    ['XML', post(`<t><name>Ann</name><message>&lt;script&gt; and <![CDATA[${TAG}]]></message></t>`, 'text/xml')],
    ['multipart', post(parts(['name="name"', 'Änn'], ['name="message"', TAG]), MULTIPART)],
    ['the query', post('', FORM, `/t/7?q=${T}&page=2`)],
    ['a cookie', post('', FORM, '/ticket/', { cookie: `a=1; draft=${T}; b=2` })],
    ['a header', post('', FORM, '/ticket', { 'x-draft': TAG })],
  ])('withholds it in %s, from every kind of plugin', async (_, event) => {
    expect(await speakers(event)).toBe('');
  });

  test.each([
    ['another field', post(`name=${T}&message=${T}`)],
    ['a longer name', post(`messages=${T}`)],
    ['another case', post(`Message=${T}`)],
    ['a name with brackets', post(`message[a]=${T}`)],
    ['a name with padding', post(`message+=${T}`)],
    ['a name in overlong UTF-8', post(`%c1%adessage=${T}`)],
    ['a name that is cut to length', post(`message${'x'.repeat(300)}=${T}`)],
    ['a field behind a semicolon', post(`message=a;name=${T}`)],
    ['a field behind many others', post(`${'message=&'.repeat(7000)}name=${T}`)],
    ['a key within the field', post(JSON.stringify({ message: { [TAG]: 1 } }), 'application/json')],
    ['a value within the field', post(JSON.stringify({ message: [TAG] }), 'application/json')],
    ['a key with a dot', post(JSON.stringify({ 't.message': TAG }), 'application/json')],
    ['more depth than a star stands for', post(JSON.stringify({ items: [{ a: { note: TAG } }] }), 'application/json')],
    ['a form within JSON', post(`{"message":"&name=${T}&"}`)],
    [
      'a key that only UTF-7 shows',
      post(`{"message":"+ACI-,+ACI-name+ACI-:+ACI-${TAG}"}`, 'application/json; charset=utf-7'),
    ],
    ['markup within the element', post(`<t><message>a${TAG}</message></t>`, 'text/xml')],
    ['a part with two names', post(parts(['name="message"; name="name"', TAG]), MULTIPART)],
    [
      'a part that only some servers find',
      post(parts(['name="message"', `a\n--b\nContent-Disposition: form-data; name="name"\n\n${TAG}`]), MULTIPART),
    ],
    ['the same name in the query', post('', FORM, `/ticket?message=${T}`)],
    ['a cookie behind a comma', post('', FORM, '/ticket', { cookie: `draft=a, name=${T}` })],
    ...[
      '/other',
      '/TICKET',
      '/ticket;a',
      '/ticket.',
      '//ticket',
      '/tick%65t',
      '/ticket/../admin',
      '/admin/../ticket',
      '/t/..%2fadmin',
      '/ticket#/../admin',
    ].map((url) => [`the path ${url}`, post(`message=${T}`, FORM, url)]),
    ['another method', { ...post(`message=${T}`), method: 'PUT' }],
    ['an overridden method', post(`message=${T}`, FORM, '/ticket', { 'x-http-method-override': 'DELETE' })],
    ['another host', post(`message=${T}`, FORM, '/ticket', { host: 'example.org' })],
    ['a second host', post(`message=${T}`, FORM, '/ticket', { 'x-forwarded-host': 'example.org' })],
  ])('does not stretch over %s', async (_, event) => {
    expect(await speakers(event)).toMatch(/xss.*a,b$/);
  });

  test('leaves the field to the other detections', async () => {
    expect(await speakers(post('message=1+or+1=1'))).toBe('sqli');
  });
});

test('without fields the detections do not run or count, and each use is counted once', async () => {
  const counting = { counters: { n: { by: ['ip'], window: 60 } }, decide: "({ tags: ['n' + count('n')] })" };
  const exclusion = [
    { detections: ['p/a', '*/probe'], routes: ['/wiki/{*page}'] },
    MESSAGE,
    { detections: ['web/*'], fields: ['query:dead'] },
  ];
  const host = await hostOf({
    plugin: [WEB, puppet('p', { a: counting }, { permissions: { state: true } })],
    exclusion,
  });
  const tagsOf = async (event) => (await host.evaluate({ ip: '192.0.2.1', ...event })).tags;
  expect([await tagsOf({ url: '/wiki/.htaccess' }), await tagsOf({ url: '/.htaccess' })]).toEqual([
    [],
    ['n1', 'probe', 'probe:secret'],
  ]);
  for (const body of [`message=${T}`, 'message=plain', `name=${T}`]) await tagsOf(post(body));
  expect(host.exclusions().map(({ uses }) => uses)).toEqual([1, 1, 0]);
});

test('a star stays within its brackets', async () => {
  const host = await hostOf({ plugin: [WEB], exclusion: [{ ...MESSAGE, fields: ['body:items[*][note]'] }] });
  const outcomeOf = async (name) => (await host.evaluate(post(`${name}=${T}`))).outcome;
  expect(await outcomeOf('items[0][note]')).toBe('accepted');
  for (const name of ['items[0][price]x][note]', 'items[0][price][note]'])
    expect(await outcomeOf(name)).toBe('restricted');
});

test('an exclusion can be for some clients, or for requests with a header', async () => {
  const host = await hostOf({
    plugin: [WEB],
    client_ip: { trusted_proxies: ['192.0.2.1'] },
    exclusion: [
      { ...MESSAGE, clients: ['10.0.0.0/8', '2001:db8::/32'] },
      { ...MESSAGE, headers: ['X-Editor'] },
    ],
  });
  const passes = async (ip, headers) =>
    !(await host.evaluate({ ...post(`message=${T}`, FORM, '/ticket', headers), ip })).blocked;
  const forwarded = { 'x-forwarded-for': '10.1.2.3' };
  for (const sender of [['10.1.2.3'], ['2001:db8::1'], ['192.0.2.1', forwarded], ['192.0.2.2', { 'x-editor': '1' }]])
    expect(await passes(...sender)).toBe(true);
  for (const sender of [['11.1.2.3'], [undefined], ['192.0.2.2', forwarded]])
    expect(await passes(...sender)).toBe(false);
});

test('an exclusion keeps the id that earlier releases gave it', async () => {
  expect((await hostOf({ plugin: [WEB], exclusion: [MESSAGE] })).exclusions()[0].id).toBe('6fc353ec');
});

test('a shadow is under the same exclusions, and the path can be withheld', async () => {
  const host = await hostOf({ plugin: [WEB], exclusion: [MESSAGE, { detections: ['web/probe'], fields: ['path'] }] });
  await host.shadow('web', { weight: 0.99 });
  expect((await host.evaluate(post(`message=${T}`))).outcome).toBe('accepted');
  expect(voteOf(await host.evaluate({ url: '/.env' }), 'probe').tags).toEqual([]);
  await eventually(() => expect(host.plugins()[0].shadow).toMatchObject({ compared: 2, disagreements: 0 }));
});

test.each([
  ['detections = ["web/xs"]', /c\.toml:5: an exclusion names "web\/xs".*Did you mean "web\/xss"/],
  ['detections = ["xss"]', /c\.toml:5: .*must be plugin\/detection/],
  ['detections = ["web/xss"]\nfields = ["message"]', /c\.toml:6: .*must be a place/],
  ['detections = ["web/xss"]\nfields = []', /c\.toml:6: .*is empty/],
  ['detections = ["web/xss"]\nfields = ["body:…"]', /anyone can give a field/],
  ['detections = ["web/xss"]\nroutes = ["ticket"]', /c\.toml:6: .*starts with "\/"/],
])('a faulty exclusion is refused with its line: %s', async (keys, message) => {
  const path = folder({ 'c.toml': `[[plugin]]\nref = "web"\npath = "builtin:web"\n[[exclusion]]\n${keys}\n` });
  await expect(hostOf(path('c.toml'))).rejects.toThrow(message);
});

test('the admin door offers the narrowest exclusion, adds it on every worker, counts it, and keeps it over a reload', async () => {
  const config = {
    plugin: [WEB],
    proxy: { listen: 0, upstream: await listen(echo), workers: 2 },
    admin: { listen: 0 },
  };
  const server = await serve(config);
  const submit = (body, url = '/ticket') => send(server.urls.proxy + url, post(body));
  const offerFor = async (...values) => {
    const id = (await submit(...values)).headers['credence-request-id'];
    await eventually(async () => expect((await server.admin('GET', `/verdicts/${id}`)).status).toBe(200));
    return (await server.admin('GET', `/verdicts/${id}/exclusion`)).json;
  };
  expect((await offerFor(`message=${T}`, '/a/../ticket')).reason).toMatch(/different ways/);
  expect((await offerFor(`"=${T}`)).reason).toMatch(/odd or ambiguous/);

  const body = `message=${T}+1'+or+'1'='1&link=../a`;
  const { exclusion, toml } = await offerFor(body);
  expect(toml).toBe(
    '[[exclusion]]\ndetections = ["web/sqli", "web/xss"]\nfields = ["body:message"]\nroutes = ["/ticket"]\nmethods = ["POST"]',
  );
  const [{ id }] = (await server.admin('POST', '/exclusions', { exclusion })).json.exclusions;
  server.write({ ...config, exclusion: [{ detections: ['web/bot'] }] });
  await server.admin('POST', '/reload');
  for (let i = 0; i < 4; i++) expect((await submit(body)).status).toBe(200);
  expect((await submit(`name=${T}`)).status).toBe(403);
  expect((await server.admin('GET', '/exclusions')).json.exclusions).toMatchObject([
    { inFiles: true, uses: 0 },
    { id, inFiles: false, uses: 4 },
  ]);
  expect((await server.admin('GET', '/metrics')).text).toMatch(
    new RegExp(`exclusion_uses_total{exclusion="${id}".*} 4\n`),
  );
  expect((await server.admin('POST', '/exclusions', { detections: ['web/none'] })).status).toBe(422);
  await server.admin('DELETE', `/exclusions/${id}`);
  expect((await submit(body)).status).toBe(403);
});

describe('tune --exclusions', () => {
  const clients = (count, from = 1) => Array.from({ length: count }, (_, at) => `192.0.2.${from + at}`);
  const comment = (ip, at) => ({
    ...post(JSON.stringify({ items: [...Array(at % 3).fill({}), { text: TAG }] }), 'application/json', `/issues/${at}`),
    ip,
  });
  const lines = (events) => events.map((event) => `${JSON.stringify(event)}\n`).join('');
  const WANTED = {
    detections: ['web/xss'],
    fields: ['body:items.*.text'],
    routes: ['/issues/{id}'],
    methods: ['POST'],
  };

  test('proposes what several clients share and not what one repeats, and its report holds in a replay', async () => {
    const alone = Array.from({ length: 90 }, (_, at) => ({ url: `/?id=${T}`, ip: `2001:db8:2:${at}::1` }));
    const path = folder({
      'good.jsonl': lines([...clients(30).map(comment), ...alone]),
      'bad.jsonl': lines([{ url: `/?q=${T}`, ip: '203.0.113.1' }, comment('203.0.113.2', 1)]),
    });
    const args = ['tune', '--exclusions', '--honest', 'good.jsonl', '--hostile', 'bad.jsonl'];
    const { exclusions, heldOut, hostile, change } = JSON.parse(
      (await cli([...args, '--json'], { cwd: path() })).stdout,
    );
    expect(exclusions.map(({ exclusion }) => exclusion)).toEqual([WANTED]);
    expect(hostile).toEqual({ requests: 2, restricted: 2, stillRestricted: 1 });
    expect(heldOut.restricted - heldOut.stillRestricted).toBe(30 - exclusions[0].clients);
    expect(exclusions[0].clients).toBeLessThan(30);
    expect((await cli(args, { cwd: path() })).stdout).toContain(change);

    const next = folder({ 'c.toml': `[[plugin]]\nref = "web"\npath = "builtin:web"\n${change}\n` })('c.toml');
    const { stdout } = await cli(['replay', '-c', next, path('good.jsonl'), '--json']);
    expect(JSON.parse(stdout).outcomes).toMatchObject({ accepted: 30, restricted: 90 });
  });

  test('reads a record from observe_only, where scanners and what the origin refused earn nothing', async () => {
    const path = folder({
      'credence.toml':
        '[thresholds]\nobserve_only = true\n[record]\nenabled = true\n[[plugin]]\nref = "web"\npath = "builtin:web"\n',
    });
    const host = await hostOf(path('credence.toml'));
    const scans = ['a', 'b', 'c', 'd'].map((name) => `/?${name}=${T}`);
    const events = [
      ...clients(20).map(comment),
      ...clients(20, 100).flatMap((ip) => scans.map((url) => ({ url, ip }))),
      ...clients(20, 130).map((ip) => ({ url: '/.env', ip })),
      ...clients(20, 160).map((ip) => ({ url: `/old?id=${T}`, ip, response: { status: 404 } })),
    ];
    for (const event of events) await host.evaluate({ response: { status: 200 }, ...event });
    await host.close();
    const { stdout } = await cli(['tune', '--exclusions', '--record', '--json'], { cwd: path() });
    const { exclusions, passedOver } = JSON.parse(stdout);
    expect(exclusions.map(({ exclusion }) => exclusion)).toEqual([WANTED]);
    expect(Object.keys(passedOver)).toHaveLength(3);
  });
});
