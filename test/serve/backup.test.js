// The steps of docs/guides/operations.md.
import { readFileSync, renameSync, rmSync, statSync } from 'node:fs';
import { expect, test } from 'vitest';
import { ATTACK, cli, echo, eventually, folder, lacks, listen, run, send, serve, WEB } from '../support/index.js';
import { startRedis } from '../support/redis.js';

const TRAFFIC = { ref: 'traffic', path: 'builtin:traffic', config: { limits: [{ limit: 2, window: 3600 }] } };
const from = (address) => ({ headers: { 'x-forwarded-for': address } });

async function hostOn(store, options) {
  const doors = { proxy: { listen: 0, upstream: await listen(echo) }, admin: { listen: 0, persist: true } };
  const config = { plugin: [WEB, TRAFFIC], bans: { after: 0 }, client_ip: { trusted_proxies: ['127.0.0.1'] }, store };
  return serve({ ...config, ...doors }, options);
}

/** Leaves a count, a verdict, a ban and a change in the store. Gives the check that a host has them all. */
async function fill(server, headers) {
  for (let i = 0; i < 2; i++) await send(server.urls.proxy, from('192.0.2.1'));
  const id = (await send(server.urls.proxy + ATTACK, from('192.0.2.2'))).headers['credence-request-id'];
  await eventually(async () =>
    expect((await server.admin('GET', `/verdicts/${id}`, undefined, headers)).status).toBe(200),
  );
  await server.admin('POST', '/bans', { address: '192.0.2.3' }, headers);
  await server.admin('PUT', '/thresholds', { restrict: 0.75 }, headers);
  return async (restored) => {
    const get = async (route) => (await restored.admin('GET', route, undefined, headers)).json;
    const isRefused = async (address) => (await send(restored.urls.proxy, from(address))).status !== 200;
    expect(await Promise.all(['192.0.2.1', '192.0.2.3', '192.0.2.4'].map(isRefused))).toEqual([true, true, false]);
    expect((await get(`/verdicts/${id}`)).outcome).toBe('restricted');
    expect((await get('/overrides')).toml).toContain('0.75');
    expect(restored.output).not.toMatch(/"level":"(?:warn|error)"/);
  };
}

async function stop(server) {
  server.child.kill('SIGTERM');
  await server.exited;
}

test('the embedded store is backed up under load, and restored as it was then', async () => {
  const path = folder();
  const env = { CREDENCE_DATA_DIR: path('data'), CREDENCE_ADMIN_TOKEN: '' };
  const server = await hostOn({}, { path, env });
  const token = { authorization: `Bearer ${readFileSync(path('data/admin.token'), 'utf8').trim()}` };
  const check = await fill(server, token);

  let result;
  const backup = () => cli(['backup', 'backups/monday'], { cwd: path(), env });
  const done = backup().then((finished) => (result = finished));
  const statuses = new Set();
  for (let i = 0; !result; i++) statuses.add((await send(server.urls.proxy, from(`10.0.${i >> 8}.${i & 255}`))).status);
  expect([(await done).status, [...statuses], statSync(path('backups/monday/state.db')).mode & 0o77]).toEqual([
    0,
    [200],
    0,
  ]);
  expect((await backup()).stderr).toContain('exists already');

  await server.admin('PUT', '/thresholds', { restrict: 0.95 }, token);
  await stop(server);
  rmSync(path('data'), { recursive: true });
  expect((await cli(['backup', 'other'], { cwd: path(), env })).stderr).toContain('holds no store');
  renameSync(path('backups/monday'), path('data'));
  await check(await hostOn({}, { path, env }));
});

test.skipIf(lacks('redis-server'))(
  'Redis is backed up by its own tools, and restored with the hosts stopped',
  async () => {
    const [redis, path, saved] = [await startRedis(), folder(), folder()];
    const store = { url: redis.url, timeout_ms: 5000 };
    const server = await hostOn(store, { path });
    const check = await fill(server);
    expect((await cli(['backup', 'b'], { cwd: path() })).stderr).toContain('redis-cli --rdb');
    expect((await run('redis-cli', ['-u', redis.url, '--rdb', saved('dump.rdb')])).status).toBe(0);

    await server.admin('PUT', '/thresholds', { restrict: 0.95 });
    await stop(server);
    await stop(redis);
    rmSync(path('.credence'), { recursive: true });
    await startRedis(redis.port, '--dir', saved());
    await check(await hostOn(store, { path }));
  },
);
