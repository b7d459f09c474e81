import { copyFileSync, cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { parse } from 'smol-toml';
import { describe, expect, test } from 'vitest';
import { newPage } from '../../support/browser.js';
import { marked, member, WASM } from '../../support/fleet.js';
import { cli, echo, eventually, folder, lacks, listen, send, serve, TOKEN, WEB } from '../../support/index.js';
import { clientOf, startRedis } from '../../support/redis.js';

const EXCLUSION = { detections: ['web/xss'], fields: ['query:html'] };

async function hostOn(store, files, options) {
  const config = {
    plugin: [WEB],
    proxy: { listen: 0, upstream: await listen(echo) },
    admin: { listen: 0, persist: true },
    ...(store && { store }),
    ...files,
  };
  const host = await serve(config, options);
  const get = async (route) => (await host.admin('GET', route)).json;
  return Object.assign(host, {
    get,
    restrict: async () => (await get('/plugins')).thresholds.restrict,
    exclusions: async () => (await get('/exclusions')).exclusions.length,
    ready: async () => (await send(`${host.urls.admin}/ready`)).status,
    command: (...args) =>
      cli([...args, '--admin', host.urls.admin], {
        cwd: folder()(),
        env: { CREDENCE_ADMIN_TOKEN: TOKEN, NO_COLOR: '1' },
      }),
    change: async (...call) => expect((await host.admin(...call)).status).toBe(200),
    async reloadWith(more) {
      host.write({ ...config, ...more });
      await host.change('POST', '/reload');
    },
    async stop() {
      host.child.kill();
      await host.exited;
    },
  });
}

test.each([true, false])("an edit to one detection leaves another's override (persist %s)", async (persist) => {
  const host = await hostOn(undefined, { admin: { listen: 0, persist } });
  const off = async () =>
    (await host.get('/plugins')).plugins[0].detections.flatMap(({ name, enabled }) => (enabled ? [] : name)).sort();
  await host.change('PUT', '/plugins/web', { detections: { bot: { enabled: false } } });
  await host.reloadWith({ plugin: [{ ...WEB, detections: { probe: { enabled: false } } }] });
  expect(await off()).toEqual(['bot', 'probe']);
  await host.change('PATCH', '/plugins/web', { detections: { xss: { enabled: false }, probe: null } });
  expect(await off()).toEqual(['bot', 'xss']);
});

test("status lists each override beside its file's value, and the commands print and drop them", async () => {
  const host = await hostOn(undefined, { thresholds: { restrict: 0.85 } });
  await host.change('PUT', '/thresholds', { restrict: 0.9 });
  await host.change('PUT', '/plugins/web', { detections: { bot: { enabled: false } } });
  await host.change('POST', '/exclusions', EXCLUSION);
  const limits = [{ limit: 5, window: 60 }];
  await host.change('PUT', '/plugins/rate', { path: 'builtin:traffic', config: { limits } });
  expect((await host.command('status')).stdout).toMatch(/^thresholds\.restrict +0\.9 +0\.85 +1 +applies$/m);
  expect(parse((await host.command('overrides')).stdout)).toEqual({
    thresholds: { restrict: 0.9 },
    plugin: [
      { ref: 'web', detections: { bot: { enabled: false } } },
      { ref: 'rate', path: 'builtin:traffic', config: { limits } },
    ],
    exclusion: [EXCLUSION],
  });
  expect((await host.command('overrides', '--drop', 'thresholds.restrikt')).stderr).toContain('thresholds.restrict');
  for (const key of ['thresholds.restrict', 'plugin.rate'])
    expect((await host.command('overrides', '--drop', key)).status).toBe(0);
  expect([await host.restrict(), (await host.get('/status')).overrides.length]).toEqual([0.85, 2]);
});

test("status hides a config's secrets, and any name can be a key", async () => {
  const host = await member();
  const config = {
    ...host.config.plugin[0].config,
    api_key: 'hunter2',
    list: [{ password: 'hunter2' }],
    'a.b "c"': 1,
    ['__proto__']: { x: 1 },
  };
  expect((await host.admin('PUT', '/plugins/p', { config })).status).toBe(200);
  expect(JSON.stringify(await host.status())).not.toContain('hunter2');
  expect((await host.admin('DELETE', `/overrides/${encodeURIComponent('plugin.p.config."a.b \\"c\\""')}`)).status).toBe(
    200,
  );
  expect((await host.admin('GET', '/overrides')).json.toml).toContain('config.api_key = "hunter2"');
});

test('a change that cannot apply is set aside by name, the others stand, and it comes back when it can', async () => {
  const old = await hostOn();
  await old.change('POST', '/exclusions', EXCLUSION);
  await old.change('PUT', '/thresholds', { restrict: 0.9 });
  await old.stop();
  const host = await hostOn(undefined, { plugin: [{ ...WEB, ref: 'waf' }] }, { path: old.path });
  const aside = { number: 1, keys: [expect.stringMatching(/^exclusion\./)], error: expect.stringContaining('web/xss') };
  expect([await host.restrict(), await host.exclusions(), await host.ready()]).toEqual([0.9, 0, 200]);
  expect(host.lines()).toContainEqual(expect.objectContaining({ level: 'error', ...aside }));
  expect((await host.get('/status')).hosts[0].setAside).toEqual([aside]);
  expect((await host.admin('GET', '/metrics')).text).toContain('credence_changes_set_aside 1');
  await host.change('PUT', '/thresholds', { trust: 0.1 });
  await host.reloadWith({ plugin: [WEB] });
  expect([await host.exclusions(), (await host.get('/status')).hosts[0].setAside]).toEqual([1, undefined]);
});

test.skipIf(lacks('chromium'))('the console names a change that is set aside, and drops it', async () => {
  const host = await hostOn();
  await host.change('POST', '/exclusions', EXCLUSION);
  await host.change('PUT', '/thresholds', { restrict: 0.9 });
  await host.reloadWith({ plugin: [{ ...WEB, ref: 'waf' }] });
  const page = await newPage();
  page.on('dialog', (dialog) => dialog.accept());
  await page.goto(`${host.urls.admin}/#token=${TOKEN}`);
  await page.getByRole('link', { name: 'Hosts' }).click();
  await page.getByText('Change 1 is set aside').waitFor();
  await page.getByRole('button', { name: 'Drop' }).first().click();
  await page.locator('#trouble').waitFor({ state: 'hidden' });
  expect([(await host.get('/status')).overrides.map(({ key }) => key), page.errors]).toEqual([
    ['thresholds.restrict'],
    [],
  ]);
});

test('status says that a host runs its earlier files, until a reload succeeds', async () => {
  const host = await hostOn();
  await expect(host.reloadWith({ thresholds: { restrict: 2 } })).rejects.toThrow('422');
  await host.change('PUT', '/thresholds', { trust: 0.1 });
  expect((await host.command('status')).stdout).toMatch(/a reload was refused.*restrict/);
  await host.reloadWith({});
  expect((await host.command('status')).stdout).toContain('up to date');
});

test('a restored backup of changes.db stays, and the newer history can be taken', async () => {
  let host = await hostOn();
  const { path } = host;
  const backup = folder();
  const databases = (at) => readdirSync(at).filter((name) => name.startsWith('changes.db'));
  await host.change('PUT', '/thresholds', { restrict: 0.85 });
  await host.stop();
  for (const name of databases(path('.credence'))) copyFileSync(path(`.credence/${name}`), backup(name));
  host = await hostOn(undefined, {}, { path });
  await host.change('PUT', '/thresholds', { restrict: 0.9 });
  await host.stop();
  for (const name of databases(path('.credence'))) rmSync(path(`.credence/${name}`));
  cpSync(backup(), path('.credence'), { recursive: true });
  host = await hostOn(undefined, {}, { path });
  expect(await host.restrict()).toBe(0.85);
  const [, id] = /history --take (\w+)/.exec((await host.command('status')).stdout);
  expect((await host.command('history', '--take', id)).status).toBe(0);
  expect([await host.restrict(), (await host.get('/status')).otherHistories]).toEqual([0.9, []]);
});

describe.skipIf(lacks('redis-server'))('on Redis', () => {
  const newStore = async () => ({ url: (await startRedis()).url });

  test('an exclusion that moved to the files holds throughout a rollout, and once deleted there stays deleted', async () => {
    const store = await newStore();
    const old = await hostOn(store);
    await old.change('POST', '/exclusions', EXCLUSION);
    const middle = await hostOn(store, { exclusion: [EXCLUSION] });
    expect([
      await old.exclusions(),
      await middle.exclusions(),
      (await middle.get('/status')).overrides[0].state,
    ]).toEqual([1, 1, 'elsewhere']);
    await old.stop();
    await eventually(async () => expect((await middle.get('/status')).overrides).toEqual([]));
    const fresh = await hostOn(store);
    await fresh.change('PUT', '/thresholds', { trust: 0.1 });
    expect(await fresh.exclusions()).toBe(0);
  });

  test('in a rolling restart, a change through either kind of host holds on both, and afterwards', async () => {
    const store = await newStore();
    const files = { thresholds: { restrict: 0.9 } };
    const [old, fresh] = [await hostOn(store), await hostOn(store, files)];
    await fresh.change('PUT', '/thresholds', { restrict: 0.7 });
    await old.change('POST', '/exclusions', EXCLUSION);
    await eventually(async () => expect(await fresh.exclusions()).toBe(1));
    expect([await old.restrict(), await fresh.restrict()]).toEqual([0.7, 0.7]);
    await old.stop();
    expect(await (await hostOn(store, files, { path: old.path })).restrict()).toBe(0.7);
  });

  test("a host without a plugin does not end that plugin's overrides while its own host restarts", async () => {
    const store = await newStore();
    const [web, other] = [
      await hostOn(store),
      await hostOn(store, { plugin: [{ ref: 't', path: 'builtin:traffic' }] }),
    ];
    await web.change('PUT', '/plugins/web', { weight: 2 });
    await web.stop();
    await other.reloadWith({});
    expect((await (await hostOn(store)).get('/plugins')).plugins[0].weight).toBe(2);
  });

  test("a folder that ran against staging leaves production's changes alone, and an empty store too", async () => {
    const [staging, production, empty] = [await newStore(), await newStore(), await newStore()];
    await (await hostOn(production)).change('PUT', '/thresholds', { restrict: 0.9 });
    let host = await hostOn(staging);
    await host.change('PUT', '/thresholds', { restrict: 0.7 });
    await host.change('DELETE', '/plugins/web');
    for (const [store, restrict, plugins] of [
      [production, 0.9, 1],
      [empty, 0.8, 1],
      [staging, 0.7, 0],
    ]) {
      await host.stop();
      host = await hostOn(store, {}, { path: host.path });
      expect([
        await host.restrict(),
        (await host.get('/plugins')).plugins.length,
        (await host.get('/status')).otherHistories,
      ]).toEqual([restrict, plugins, []]);
    }
  });

  test('after a flush, two histories are both kept until one is chosen through any host', async () => {
    const store = await newStore();
    const old = await hostOn(store);
    for (const restrict of [0.85, 0.9]) await old.change('PUT', '/thresholds', { restrict });
    await old.stop();
    await clientOf(store).flushall();
    const fresh = await hostOn(store);
    await fresh.change('PUT', '/thresholds', { restrict: 0.7 });
    const back = await hostOn(store, {}, { path: old.path });
    const { otherHistories } = await fresh.get('/status');
    expect([await back.restrict(), otherHistories]).toMatchObject([0.7, [{ number: 2 }]]);
    expect(back.output).toContain(`credence history --take ${otherHistories[0].id}`);
    await fresh.change('POST', `/histories/${otherHistories[0].id}/take`);
    await eventually(async () => expect(await back.restrict()).toBe(0.9));
    await back.change('POST', '/history/1/restore');
    expect(await back.restrict()).toBe(0.7);
  });

  test('a host that cannot read the changes is not ready, and the error names the very key', async () => {
    const redis = await startRedis();
    const store = { url: redis.url };
    const first = await hostOn(store);
    await first.change('PUT', '/thresholds', { restrict: 0.9 });
    await first.stop();
    const host = await hostOn(store, { admin: { listen: 0, persist: true, secret: 'quite another secret' } });
    expect(await host.ready()).toBe(503);
    const [, key] = /delete the key (\S+),/.exec((await host.get('/status')).hosts[0].problem);
    const client = clientOf(store);
    expect(await client.del(key)).toBe(1);
    client.disconnect();
    await eventually(async () => expect(await host.ready()).toBe(200));
    redis.child.kill('SIGKILL');
    await redis.exited;
    expect([
      await (await hostOn(store)).ready(),
      await (await hostOn(store, {}, { path: first.path })).ready(),
    ]).toEqual([503, 200]);
  });

  test('a damaged component in the local copy is replaced from the store, and never uploaded', async () => {
    const store = await newStore();
    const client = clientOf(store);
    let host = await member(store);
    await host.admin('PUT', '/plugins/p', marked('one'), WASM);
    const [{ path, sha256 }] = (await host.listing()).plugins;
    writeFileSync(path, marked('damaged'));
    host = await host.restart();
    expect([(await host.listing()).plugins[0].sha256, readFileSync(path).equals(marked('one'))]).toEqual([
      sha256,
      true,
    ]);
    writeFileSync(path, marked('damaged'));
    await client.flushall();
    await eventually(async () => expect(await client.exists('credence:1:c:head')).toBe(1));
    expect(await client.keys('*.wasm')).toEqual([]);
  });
});
