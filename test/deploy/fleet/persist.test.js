import { createHash } from 'node:crypto';
import { rmSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { marked, member, saying, WASM } from '../../support/fleet.js';
import { eventually, folder, hostOf, lacks, puppet, TOKEN } from '../../support/index.js';
import { clientOf, startCluster, startRedis } from '../../support/redis.js';

const hashOf = (mark) => createHash('sha256').update(marked(mark)).digest('hex');
const say = async (host, tag, more) =>
  expect(await host.admin('PUT', '/plugins/p', { config: saying(tag), ...more })).toMatchObject({ status: 200 });
const allSay = (hosts, tag) =>
  eventually(async () => expect(await Promise.all(hosts.map(({ says }) => says()))).toEqual(hosts.map(() => tag)));
const HEAD = 'credence:1:c:head';

test('on the embedded store, every kind of change survives kill -9, and can then be rolled back', async () => {
  let host = await member();
  writeFileSync(host.path('next.wasm'), marked('next'));
  await say(host, 'called', { path: 'next.wasm' });
  rmSync(host.path('next.wasm'));
  await host.admin('PUT', '/plugins/p/shadow', marked('shadow'), WASM);
  await host.admin('PUT', '/plugins/added', { path: 'builtin:traffic' });
  await host.admin('PUT', '/thresholds', { restrict: 0.9 });
  await host.admin('POST', '/exclusions', { detections: ['p/a'], routes: ['/x'] });
  host = await host.restart();
  expect(await host.listing()).toMatchObject({
    number: 5,
    plugins: [{ sha256: hashOf('next'), shadow: { sha256: hashOf('shadow') } }, { ref: 'added' }],
    thresholds: { restrict: 0.9 },
  });
  expect([await host.says(), (await host.admin('GET', '/exclusions')).json.exclusions.length]).toEqual(['called', 1]);
  for (const _both of ['shadow', 'swap']) await host.admin('POST', '/plugins/p/rollback');
  expect([await host.says(), (await host.listing()).plugins[0].sha256]).toEqual(['file', hashOf('file')]);
});

test('a file that changes wins, also while the host is down, and an override that it has ended stays ended', async () => {
  let host = await member();
  await say(host, 'called', { weight: 2 });
  const edit = (tag) => host.write({ ...host.config, plugin: [{ ...host.config.plugin[0], config: saying(tag) }] });
  edit('edited');
  await allSay([host], 'edited');
  await eventually(() => expect(host.lines().at(-1).change ?? host.output).toContain('reload'));
  // The restart writes the first config again.
  host = await host.restart();
  expect([await host.says(), (await host.listing()).plugins[0].weight]).toEqual(['file', 2]);
  await host.admin('PUT', '/plugins/p', marked('called'), WASM);
  host.child.kill('SIGKILL');
  writeFileSync(host.path('p.wasm'), marked('edited'));
  host = await host.restart();
  expect((await host.listing()).plugins[0]).toMatchObject({ sha256: hashOf('edited'), weight: 2 });
});

test('without persist, a restart undoes a change', async () => {
  const host = await member(undefined, { admin: { persist: false } });
  await say(host, 'called');
  expect((await host.admin('POST', '/history/0/restore')).json.error).toContain('admin.persist');
  expect(await (await host.restart()).says()).toBe('file');
});

test('hosts in apps follow too, and the history keeps the last 100 changes', async () => {
  const config = {
    plugin: [puppet('p', saying('file').detections)],
    store: { path: folder()() },
    admin: { persist: true, token: TOKEN },
  };
  const [one, two] = [await hostOf(config), await hostOf(config)];
  for (let n = 1; n <= 105; n++) await one.swap('p', { weight: n });
  await eventually(() => expect(two.plugins()[0].weight).toBe(105));
  const host = await member(config.store, { plugin: config.plugin });
  const { history, hosts } = await host.status();
  expect([history.length, history[0].number, hosts.length]).toEqual([100, 105, 3]);
  expect((await host.admin('POST', '/history/5/restore')).json.error).toContain('no change 5');
  await host.admin('POST', '/history/6/restore');
  await eventually(() => expect(one.plugins()[0].weight).toBe(6));
});

describe.skipIf(lacks('redis-server'))('on Redis', () => {
  test.each([
    ['a server', startRedis],
    ['a cluster', startCluster],
  ])('hosts on %s converge, a new one starts on the change, and any can go back', async (_, start) => {
    const store = { url: (await start()).url };
    const [a, b] = await Promise.all([member(store), member(store, { serve: { workers: 2 } })]);
    await a.admin('PUT', '/plugins/p', marked('one'), WASM);
    await say(b, 'two');
    await allSay([a, b], 'two');
    const c = await member(store);
    expect([await c.says(), (await c.listing()).plugins[0].sha256]).toEqual(['two', hashOf('one')]);
    await c.admin('POST', '/plugins/p/rollback');
    await allSay([a, b, c], 'file');
    await a.admin('POST', '/history/0/restore');
    await eventually(async () => {
      const { hosts, history } = await c.status();
      expect(hosts.map(({ number, plugins }) => [number, plugins[0].sha256])).toEqual(
        Array(3).fill([4, hashOf('file')]),
      );
      expect(history.map(({ what }) => what)).toEqual(['go back to the files', 'roll back p', 'swap p', 'swap p']);
    });
    await b.admin('POST', '/history/2/restore');
    await allSay([a, b, c], 'two');
  });

  test('changes that race each get a number, and none that was acknowledged is lost', async () => {
    const store = { url: (await startRedis()).url };
    const hosts = await Promise.all([member(store), member(store)]);
    const routes = Array.from({ length: 16 }, (_, n) => `/${n}`);
    const answers = await Promise.all(
      routes.map((route, n) => hosts[n % 2].admin('POST', '/exclusions', { detections: ['p/a'], routes: [route] })),
    );
    const acknowledged = routes.filter((_, n) => answers[n].status === 200);
    expect(acknowledged.length).toBeGreaterThan(8);
    for (const host of hosts)
      await eventually(async () => {
        const { exclusions } = (await host.admin('GET', '/exclusions')).json;
        expect(exclusions.flatMap((one) => one.routes).sort()).toEqual(acknowledged.toSorted());
        expect((await host.status()).number).toBe(acknowledged.length);
      });
  });

  test('a host that cannot load a change serves the last good one, says so, and can undo it', async () => {
    const store = { url: (await startRedis()).url };
    const other = puppet('other', {});
    const a = await member(store);
    let b = await member(store, { resource: [{ routes: ['/{*rest}'], plugins: ['p'] }] });
    await say(a, 'good');
    await a.admin('PUT', '/plugins/other', other);
    await eventually(async () => expect((await b.listing()).number).toBe(2));
    expect((await a.admin('DELETE', '/plugins/p')).status).toBe(200);
    const failed = { number: 2, failed: { number: 3, error: expect.stringContaining('"p"') } };
    await eventually(async () => expect((await a.status()).hosts[1]).toMatchObject(failed));
    b = await b.restart();
    expect([await b.says(), (await b.status()).hosts[0]]).toMatchObject(['good', failed]);
    expect((await b.admin('GET', '/metrics')).text).toContain('credence_changes_failing 1');
    expect((await b.admin('PUT', '/thresholds', { trust: 0.1 })).status).toBe(200);
    await eventually(async () =>
      expect(await a.listing()).toMatchObject({ thresholds: { trust: 0.1 }, plugins: [{ ref: 'other' }] }),
    );
    expect((await b.admin('POST', '/plugins/p/rollback')).status).toBe(200);
    await allSay([a, b], 'good');
  });

  test('write access to Redis loads no code, replays no old change, and reads no config', async () => {
    const redis = await startRedis();
    const [store, client] = [{ url: redis.url }, clientOf(redis)];
    const a = await member(store);
    await say(a, 'a-secret-in-the-config');
    const old = await client.getBuffer(HEAD);
    for (const key of await client.keys('*:c:*')) expect(String(await client.getBuffer(key))).not.toContain('a-secret');
    await a.admin('PUT', '/plugins/p', marked('one'), WASM);
    await say(a, 'new');
    const head = await client.getBuffer(HEAD);
    await client.set(HEAD, old);
    await eventually(async () => expect(await client.getBuffer(HEAD)).toEqual(head));

    await client.set(`credence:1:c:${hashOf('one')}.wasm`, gzipSync(marked('forged')));
    const fresh = await member(store);
    const versionOn = async (host) => (await host.listing()).plugins[0].sha256;
    expect([await versionOn(fresh), await fresh.says(), (await fresh.status()).hosts[0].failed.error]).toEqual([
      hashOf('file'),
      'new',
      expect.stringContaining('altered'),
    ]);

    await client.del(HEAD.replace('head', `${hashOf('one')}.wasm`));
    await eventually(async () => expect(await versionOn(fresh)).toBe(hashOf('one')));
    const forger = await member(
      { url: redis.url, prefix: 'forger' },
      { admin: { secret: 'the secret of a stranger' } },
    );
    for (const tag of ['a', 'b', 'c', 'forged']) await say(forger, tag);
    for (const key of await client.keys('forger:1:c:*'))
      await client.copy(key, key.replace('forger', 'credence'), 'REPLACE');
    await client.hset('credence:1:hosts', 'x', 'junk', 'y', `${Date.now()} {"name":5}`);
    await eventually(async () => expect((await a.status()).hosts[0].problem).toContain('admin.secret'));
    expect([await a.says(), (await a.admin('PUT', '/thresholds', {})).status]).toEqual(['new', 503]);
    await client.del(HEAD);
    await eventually(async () => expect(await client.getBuffer(HEAD)).toEqual(head));
  });

  test('with Redis down a change is refused and a restart uses the last copy, and an empty Redis is filled again', async () => {
    const redis = await startRedis();
    const store = { url: redis.url };
    let host = await member(store);
    await host.admin('PUT', '/plugins/p', marked('one'), WASM);
    await say(host, 'kept');
    redis.child.kill('SIGKILL');
    await redis.exited;
    expect((await host.admin('PUT', '/plugins/p', { config: saying('lost') })).json.code).toBe('STORE_UNAVAILABLE');
    host = await host.restart();
    expect([await host.says(), (await host.listing()).plugins[0].sha256]).toEqual(['kept', hashOf('one')]);
    const client = clientOf(await startRedis(redis.port));
    await eventually(async () => expect(await client.exists(HEAD)).toBe(1));
    const fresh = await member(store);
    expect([await fresh.says(), (await fresh.listing()).plugins[0].sha256]).toEqual(['kept', hashOf('one')]);
  });
});
