import { execFileSync } from 'node:child_process';
import { readFileSync, rmSync } from 'node:fs';
import { stringify } from 'smol-toml';
import { Webhook } from 'standardwebhooks';
import { describe, expect, test } from 'vitest';
import { peer } from '../../bench/support/toolchains.js';
import { harmless } from '../../host/alerts/message.js';
import { cli, eventually, folder, here, hostOf, lacks, puppet, serve } from '../support/index.js';
import { receiver } from '../support/receiver.js';
import { startRedis } from '../support/redis.js';

const SECRET = `whsec_${Buffer.from('a secret of the tests alone').toString('base64')}`;
const plugin = [
  puppet('p', {
    a: { when: { contains: ['bad'], in: ['path'] }, reads: ['path'], decide: 'restrict(0.9)' },
    b: { when: { equals: { path: ['/broken'] } }, decide: 'null.x' },
  }),
];
const alerting = { surge: 10, errors: 2, window: 3 };
const repeat = (times, host, event) =>
  Promise.all(Array.from({ length: times }, () => host.evaluate({ ip: '192.0.2.1', ...event })));

describe.each([
  ['SQLite', false, async () => ({ path: folder()() })],
  ['Redis', lacks('redis-server'), async () => ({ url: (await startRedis()).url, timeout_ms: 5000 })],
])('on %s', (_, isAbsent, open) => {
  test.skipIf(isAbsent)('a storm over two hosts gives one signed message, and one when it ends', async () => {
    const { url, calls, types } = await receiver();
    const config = { plugin, alerting, store: await open(), alert: [{ url, secret: SECRET }] };
    const hosts = [await hostOf(config), await hostOf(config)];
    await Promise.all(hosts.map((host) => repeat(6, host, { url: '/bad/<!channel>@everyone/[a](http://b.example)' })));
    await eventually(() => expect(types()).toEqual(['surge', 'surge.ended']));
    await Promise.all(hosts.map((host) => host.close()));
    expect(calls.map(({ body, headers }) => new Webhook(SECRET).verify(body, headers).data.count)).toEqual([12, 12]);
    const [{ text, content, data, allowed_mentions }] = calls;
    expect([content, data.client, data.detection, allowed_mentions]).toEqual([text, '192.0.2.1', 'p/a', { parse: [] }]);
    expect(text).not.toMatch(/[@<]|:\/\/|b\.example|\]\(/);
  });
});

test('each kind reaches the receivers that want it, whatever becomes of the others', async () => {
  const [all, some, dead, flaky] = await Promise.all([
    receiver(),
    receiver(),
    receiver(() => 0),
    receiver((number) => (number < 2 ? 503 : 204)),
  ]);
  const path = folder({ 'list.txt': '203.0.113.0/24\n' });
  const config = {
    ...{ plugin, alerting, store: { path: path('store') }, bans: { after: 2 } },
    list: [{ ref: 'bad', path: path('list.txt') }],
    alert: [{ url: dead.url }, { url: all.url }, { url: some.url, on: ['ban'] }, { url: flaky.url, on: ['detection'] }],
  };
  const host = await hostOf(config);
  await repeat(2, host, { url: '/broken' });
  await repeat(2, host, { url: '/bad' });
  await host.swap('p', { weight: 2 });
  await expect(host.reload({ ...config, plugin: 3 })).rejects.toThrow();
  rmSync(path('list.txt'));
  await eventually(() =>
    expect(all.types()).toEqual(
      expect.arrayContaining(['ban', 'detection', 'change', 'set-aside', 'list', 'detection.ended']),
    ),
  );
  await eventually(() => expect(flaky.types()).toEqual(['detection', 'detection', 'detection.ended']));
  expect([some.types(), flaky.calls[0].headers['webhook-id']]).toEqual([['ban'], flaky.calls[1].headers['webhook-id']]);
  expect(JSON.stringify(host.lines)).not.toContain('very-secret');
});

test.skipIf(lacks('redis-server'))('a store that is down is told of without it', async () => {
  const [redis, { url, types }] = [await startRedis(), await receiver()];
  await hostOf({ plugin, alerting, store: { url: redis.url }, bans: {}, alert: [{ url }] });
  redis.child.kill('SIGKILL');
  await eventually(() => expect(types()).toEqual(['store']));
});

test.each([
  ['<@U1> <!here> @everyone', '%3C%40U1%3E %3C%21here%3E %40everyone'],
  ['https://a.example www.b.example/c', 'https%3A//a[.]example www[.]b[.]example/c'],
  ['`*a*`\n\u202e', '%60%2Aa%2A%60%0A%E2%80%AE'],
  ['/.env 2001:db8::1 192.0.2.1', '/.env 2001:db8::1 192.0.2.1'],
])('%j is quoted as %j', (given, quoted) => expect(harmless(given)).toBe(quoted));

test('`credence alert` sends a test, and names a receiver that refuses it without its secret', async () => {
  const [good, bad] = [await receiver(), await receiver(() => 404)];
  const path = folder({ 'credence.toml': stringify({ alert: [{ url: { env: 'HOOK' } }, { url: bad.url }] }) });
  const { status, stdout } = await cli(['alert'], { cwd: path(), env: { HOOK: good.url } });
  expect([status, good.types()]).toEqual([1, ['test']]);
  expect(stdout).toMatch(/^alert\[0\] \([\d.:]+\): delivered\nalert\[1\] \([\d.:]+\): it answered 404\n$/);
});

test.skipIf(lacks('promtool'))(
  'the rules for Prometheus are right, fire, and name only metrics that we have',
  async () => {
    const file = here('examples/prometheus-rules.yaml');
    const surge = {
      exp_labels: { severity: 'warning' },
      exp_annotations: { summary: 'Over 30 requests a minute are restricted, besides those of banned clients' },
    };
    const given = (banned, alerts) => ({
      interval: '1m',
      input_series: [
        { series: 'credence_verdicts_total{outcome="restricted"}', values: '0+100x10' },
        { series: 'credence_banned_total', values: `0+${banned}x10` },
      ],
      alert_rule_test: [{ eval_time: '10m', alertname: 'CredenceSurge', exp_alerts: alerts }],
    });
    const path = folder({
      'test.json': JSON.stringify({ rule_files: [file], tests: [given(0, [surge]), given(90, [])] }),
      'a.txt': 'a.example',
    });
    for (const values of [
      ['check', 'rules', file],
      ['test', 'rules', path('test.json')],
    ])
      expect(execFileSync(peer('promtool'), values, { encoding: 'utf8' })).toContain('SUCCESS');

    const server = await serve({
      plugin,
      list: [{ ref: 'a', path: path('a.txt') }],
      envoy: { listen: 0 },
      admin: { listen: 0 },
    });
    const { text } = await server.admin('GET', '/metrics');
    expect(
      readFileSync(file, 'utf8')
        .match(/credence_\w+/g)
        .filter((name) => !text.includes(`\n${name}`)),
    ).toEqual([]);
  },
);
