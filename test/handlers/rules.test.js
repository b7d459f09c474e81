import { beforeAll, describe, expect, test } from 'vitest';
import { startHost } from '../../host/host.js';
import { folder, hostOf, later } from '../support/index.js';

const rules = (list, more) => ({ ref: 'rules', path: 'builtin:rules', config: { rules: list }, ...more });
const named = (conditions) => conditions.map((when, at) => ({ name: `r${at}`, when, restrict: 0.9 }));
const matching = ({ votes }) =>
  votes.filter(({ decision }) => decision.restricted > 0).map(({ detection }) => detection);

/** A condition, a request that it matches, and a near one that it does not. */
const CASES = [
  [
    'path.startsWith("/admin") && !inRange(ip, "10.0.0.0/8")',
    { url: '/x/../%61dmin/a' },
    { url: '/admin', ip: '10.1.2.3' },
  ],
  ['inRange(ip, "::ffff:10.0.0.0/104")', { ip: '10.1.2.3' }, { ip: '11.1.2.3' }],
  ['inRange(ip, "2001:db8::/32")', { ip: '2001:db8::1' }, { ip: '2001:db9::1' }],
  [
    'method in ["PUT", "DELETE"] && host == "a.example"',
    { method: 'PUT', url: 'http://A.example:80/' },
    { method: 'PUT' },
  ],
  ['headers["user-agent"].matches("(?i)sql\\\\w+")', { headers: { 'User-Agent': 'SQLmap' } }, {}],
  ['headers["user-agent"].lowerAscii().contains("nikto")', { headers: { 'user-agent': 'Ni\u212aTO' } }, {}],
  ['headers["x-role"] != "user"', { headers: { 'x-role': 'root' } }, {}],
  ['!("x-key" in headers) && path == "/api"', { url: '/api' }, { url: '/api', headers: { 'x-key': '' } }],
  ['"x-empty" in headers', { headers: { 'x-empty': '' } }, {}],
  ['headers.exists(name, name.startsWith("x-scan"))', { headers: { 'x-scanner': '1' } }, {}],
  ['"1" in query["debug"]', { url: '/?%64ebug=0&%64ebug=1' }, { url: '/?debug=2' }],
  ['query["q"][1] == "a b"', { url: '/?q=&q=a+b' }, { url: '/?q=a+b' }],
  ['labels["plan"] == "free"', { labels: { plan: 'free' } }, { labels: { plan: 'Free' } }],
  ['body.contains("needle") || path.endsWith(".bak")', { method: 'POST', body: 'a needle' }, { body: 'a NEEDLE' }],
  ['[".sql", ".old"].exists(end, path.endsWith(end))', { url: '/a.old' }, { url: '/a.older' }],
  ['path.matches("^/v\\\\d+/(users|keys)/?$")', { url: '/v2/keys' }, { url: '/v2/keys/1' }],
  ['listed(ip, "bad")', { ip: '203.0.113.77' }, { ip: '203.0.114.77' }],
  ['int(headers["x-n"]) > 5', { headers: { 'x-n': '6' } }, { headers: { 'x-n': 'six' } }],
];
const event = (given) => ({ url: '/', ip: '192.0.2.1', ...given });

describe('conditions', () => {
  let [host, plain] = [];
  beforeAll(async () => {
    const list = [{ ref: 'bad', path: folder({ 'bad.txt': '203.0.113.0/24\n' })('bad.txt') }];
    const config = { list, plugin: [rules(named(CASES.map(([when]) => when)))] };
    [host, plain] = [await hostOf(config), await startHost(config, { scratch: true, plain: true })];
    later(() => plain.close());
  });

  test.each(CASES.map((row, at) => [...row, `r${at}`]))('%s', async (_, hit, miss, name) => {
    expect(matching(await host.evaluate(event(hit)))).toContain(name);
    const verdict = await host.evaluate(event(miss));
    expect([matching(verdict).includes(name), verdict.votes.filter(({ error }) => error)]).toEqual([false, []]);
  });

  test('their triggers change no vote, for any two of those requests joined', async () => {
    const all = CASES.flatMap(([, ...events]) => events);
    for (const one of all) {
      for (const other of all) {
        const joined = event({ ...one, ...other, headers: { ...one.headers, ...other.headers } });
        expect([joined, matching(await host.evaluate(joined))]).toEqual([
          joined,
          matching(await plain.evaluate(joined)),
        ]);
      }
    }
  });

  test('an ordinary request calls only the rule that looks at every header', async () => {
    const calls = () => host.plugins()[0].detections.map((detection) => detection.calls);
    const before = calls();
    await host.evaluate(event({ url: '/shop?page=2', headers: { 'user-agent': 'Firefox' } }));
    const called = CASES.filter((_, at) => calls()[at] > before[at]).map(([when]) => when);
    expect(called.filter((when) => !/^(?:int\(|headers\.exists|headers\["x-role"\] !=)/.test(when))).toEqual([]);
  });
});

test.each([
  [{ when: 'pth == "/"' }, /rule "a": at character 1 .*Did you mean path\?/],
  [{ when: 'path.startswith("/a")' }, /Did you mean startsWith\?/],
  [{ when: 'path == "/" && method == 3' }, /rule "a": at character 16/],
  [{ when: 'path' }, /must be true or false/],
  [{ when: 'path ==' }, /rule "a": at character/],
  [{ when: 'headers["User-Agent"] == "x"' }, /Did you mean "user-agent"/],
  [{ when: 'inRange(ip, "10.0.0/33")' }, /no address or range/],
  [{ when: 'ip == "10.0.0.0/8"' }, /Use inRange/],
  [{ when: 'query["a"] == "1"' }, /has a list of values/],
  [{ when: 'path.matches("(")' }, /no pattern/],
  [{ when: 'listed(ip, "absent")' }, /Add a \[\[list\]\] with that ref/],
  [{ when: 'headers["authorization"] == "x"' }, /not granted/],
  [{ when: `${'('.repeat(3000)}true${')'.repeat(3000)}` }, /rule "a": at character 17 .*nested 16 deep/],
  [{ when: Array(99).fill('true').join(' || ') }, /may have 64 operators/],
  [{ when: 'true', accept: 0.5 }, /one of `restrict` and `accept`/],
  [{ when: 'true', expires: 'tomorrow' }, /time with its zone/],
  [{ when: 'true', restirct: 1 }, /restirct is not a known key/],
])('a wrong rule is refused at load (%#)', (rule, message) =>
  expect(hostOf({ plugin: [rules([{ name: 'a', restrict: 0.9, ...rule }])] })).rejects.toThrow(message),
);

test('each rule has its own vote, expiry and exclusions, and runs on routes that name no rules', async () => {
  const host = await hostOf({
    plugin: [
      rules([
        { name: 'old', when: 'path.startsWith("/old")', restrict: 0.9, expires: '2040-01-01T00:00:00Z' },
        { name: 'office', when: 'inRange(ip, "10.0.0.0/8")', accept: 1 },
      ]),
    ],
    resource: [{ routes: ['/old/listed'], plugins: [] }],
    exclusion: [{ detections: ['rules/old'], routes: ['/old/open'] }],
  });
  const events = [
    { url: '/old' },
    { url: '/old/listed' },
    { url: '/old/open' },
    { url: '/old', ip: '10.0.0.1' },
    { url: '/old', time: Date.UTC(2040, 0, 2) },
  ];
  const outcomes = await Promise.all(events.map(async (one) => (await host.evaluate(event(one))).outcome));
  expect(outcomes).toEqual(['restricted', 'restricted', 'accepted', 'trusted', 'accepted']);
});

test('there may be no rule, or 256', async () => {
  const many = (length) => ({
    plugin: [rules(named(Array.from({ length }, (_, at) => `path == "/${at}" && method != "PUT"`)))],
  });
  expect((await (await hostOf(many(0))).evaluate({ url: '/' })).outcome).toBe('accepted');
  expect(matching(await (await hostOf(many(256))).evaluate({ url: '/255' }))).toEqual(['r255']);
  await expect(hostOf(many(257))).rejects.toThrow('there may be 256 rules');
});
