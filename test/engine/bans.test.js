import { describe, expect, test } from 'vitest';
import { engineOf } from '../../host/host.js';
import { MAX_BANS } from '../../host/store/bans.js';
import { eventually, folder, hostOf, lacks, puppet } from '../support/index.js';
import { startRedis } from '../support/redis.js';

const DETECTIONS = {
  a: { reads: ['path'], decide: 'request.path === "/bad" ? restrict(0.9) : undefined' },
  b: { when: { equals: { path: ['/broken'] } }, onError: 'restrict', decide: 'null.x' },
  c: { reads: ['status'], decideResponse: 'response.status === 500 ? restrict(0.9) : undefined' },
};
const traffic = {
  ref: 'traffic',
  path: 'builtin:traffic',
  config: { allow: ['198.51.100.2'], limits: [{ limit: 1, routes: ['/limited'] }] },
};
const configWith = (more) => ({ plugin: [puppet('p', DETECTIONS)], bans: { after: 3 }, ...more });
const isBanned = async (host, ip) => (await host.evaluate({ url: '/', ip })).tags.includes('banned');

async function offend(host, event, times = 3) {
  const ids = [];
  for (let at = 0; at < times; at++) ids.push((await host.evaluate({ url: '/bad', ...event })).id);
  await engineOf(host).idle();
  return ids;
}

test('a client is refused before any plugin once it has been restricted often enough, until the ban ends', async () => {
  const host = await hostOf(configWith({ bans: { after: 3, seconds: 2 } }));
  const ids = await offend(host, { ip: '2001:db8:0:1::1' }, 2);
  expect(await isBanned(host, '2001:db8:0:1::1')).toBe(false);
  ids.push(...(await offend(host, { ip: '2001:db8:0:1::2' }, 1)));
  expect(await host.evaluate({ url: '/', ip: '2001:db8:0:1::3' })).toMatchObject({
    blocked: true,
    tags: ['banned'],
    votes: [],
  });
  expect(await isBanned(host, '2001:db8:0:2::1')).toBe(false);
  const { bans, generation } = engineOf(host);
  const [ban] = (await bans.list(generation)).bans;
  expect([ban.address, ban.verdicts.sort()]).toEqual(['2001:db8:0:1::/64', ids.sort()]);
  // Its requests meanwhile do not count.
  await eventually(async () => expect((await host.evaluate({ url: '/bad', ip: '2001:db8:0:1::1' })).tags).toEqual([]));
  await engineOf(host).idle();
  expect(await isBanned(host, '2001:db8:0:1::1')).toBe(false);
});

test('only what a client chose to send counts', async () => {
  const host = await hostOf(
    configWith({
      plugin: [puppet('p', DETECTIONS), traffic],
      bans: { after: 3, allow: ['198.51.100.1'] },
      client_ip: { trusted_proxies: ['198.51.100.3'] },
    }),
  );
  const browser = { host: 'a.example', 'user-agent': 'Mozilla/5.0', 'accept-language': 'en' };
  const cases = {
    'from another site': [{ headers: { 'sec-fetch-site': 'cross-site' } }, false],
    'from a sibling': [{ headers: { 'sec-fetch-site': 'same-site' } }, false],
    'with a foreign Origin': [{ method: 'POST', headers: { ...browser, origin: 'http://b.example' } }, false],
    'an image in a comment': [{ headers: { 'sec-fetch-site': 'same-origin', 'sec-fetch-dest': 'image' } }, false],
    'with no Referer, over http': [{ url: 'http://a.example/bad', headers: browser }, false],
    'an image in a comment, over http': [
      { url: 'http://a.example/bad', headers: { ...browser, referer: 'http://a.example/post' } },
      false,
    ],
    'over a rate limit': [{ url: '/limited' }, false],
    'our own failure': [{ url: '/broken' }, false],
    "the origin's answer": [{ url: '/', response: { status: 500 } }, false],
    'in bans.allow': [{ ip: '198.51.100.1' }, false],
    "on traffic's allow list": [{ ip: '198.51.100.2', url: '/broken' }, false],
    'a trusted proxy': [{ ip: '198.51.100.3' }, false],
    'from our own page': [{ headers: { 'sec-fetch-site': 'same-origin', 'sec-fetch-dest': 'empty' } }, true],
    'a browser in name only, over https': [{ url: 'https://a.example/bad', headers: browser }, true],
    'a browser in name only, over http': [
      { url: 'http://a.example/bad', headers: { 'user-agent': 'Mozilla/5.0' } },
      true,
    ],
  };
  for (const [at, [name, [given, expected]]] of Object.entries(cases).entries()) {
    const event = { ip: `192.0.2.${at + 1}`, ...given };
    await offend(host, event, 6);
    expect([name, await isBanned(host, event.ip)]).toEqual([name, expected]);
  }
  expect((await host.evaluate({ url: '/limited', ip: '192.0.2.7' })).retryAfter).toBeGreaterThan(0);
  const { bans, generation } = engineOf(host);
  for (const address of ['198.51.100.1', '198.51.100.2', '198.51.100.3'])
    await expect(bans.add(generation, { address })).rejects.toThrow('is never banned');
  await expect(bans.add(generation, { address: '10.0.0.0/8' })).rejects.toThrow('add a rule with inRange');
});

test.each([
  ['without [bans]', { bans: undefined }],
  ['under observe_only', { thresholds: { observe_only: true } }],
])('nobody is banned %s', async (_, more) => {
  const host = await hostOf(configWith(more));
  await offend(host, { ip: '192.0.2.1' }, 9);
  expect([await isBanned(host, '192.0.2.1'), await engineOf(host).bans.latest(engineOf(host).generation)]).toEqual([
    false,
    [],
  ]);
});

describe.each([
  ['SQLite', false, async () => ({ path: folder()() })],
  ['Redis', lacks('redis-server'), async () => ({ url: (await startRedis()).url, timeout_ms: 5000 })],
])('on %s', (_, isAbsent, open) => {
  test.skipIf(isAbsent)('hosts count together, and a ban reaches each, outlasts them, and can be lifted', async () => {
    const config = configWith({ store: await open() });
    const [first, second] = [await hostOf(config), await hostOf(config)];
    await offend(first, { ip: '192.0.2.1' }, 2);
    await eventually(async () => {
      await offend(second, { ip: '192.0.2.1' }, 1);
      expect(await isBanned(first, '192.0.2.1')).toBe(true);
    });
    await first.close();
    const restarted = await hostOf(config);
    expect(await isBanned(restarted, '192.0.2.1')).toBe(true);
    expect(await engineOf(restarted).bans.lift('192.0.2.1')).toBe(true);
    await eventually(async () => expect(await isBanned(second, '192.0.2.1')).toBe(false));
  });
});

test('past the limit no ban is made, none is lost, and the log says so', async () => {
  const host = await hostOf(configWith({ log: { level: 'warn' } }));
  const { bans, generation } = engineOf(host);
  for (let at = 0; at < MAX_BANS; at += 250)
    await Promise.all(
      Array.from({ length: 250 }, (_, low) => bans.add(generation, { address: `10.0.${at / 250}.${low}` })),
    );
  await offend(host, { ip: '192.0.2.1' });
  expect([await isBanned(host, '192.0.2.1'), (await bans.list(generation)).total]).toEqual([false, MAX_BANS]);
  expect(host.lines.at(-1).msg).toContain('no more are made');
  await expect(bans.add(generation, { address: '192.0.2.1' })).rejects.toThrow('there may be 10000 bans');
});
