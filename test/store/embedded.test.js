import { existsSync, readdirSync, statSync } from 'node:fs';
import Database from 'libsql';
import { stringify } from 'smol-toml';
import { expect, test } from 'vitest';
import { engineOf } from '../../host/host.js';
import { ATTACK, cli, echo, eventually, folder, hostOf, listen, run, send, serve, WEB } from '../support/index.js';

const traffic = (limit) => ({ ref: 'traffic', path: 'builtin:traffic', config: { limits: [{ limit, window: 600 }] } });

test('a host that needs no state writes none, and check and replay leave the live store alone', async () => {
  const path = folder({ 'c.toml': stringify({ plugin: [traffic(1)] }), log: '{"url":"/","ip":"::1"}\n'.repeat(3) });
  const host = await hostOf({ plugin: [WEB], store: { path: path('store') } });
  await host.evaluate({ url: ATTACK });
  await host.close();
  expect(
    JSON.parse((await cli(['replay', '-c', path('c.toml'), path('log'), '--json'])).stdout).outcomes.restricted,
  ).toBe(2);
  await cli(['check', '-c', path('c.toml'), '/', '--ip', '::1']);
  expect(readdirSync(path()).sort()).toEqual(['c.toml', 'log']);
});

test('worker processes share one exact limit', async () => {
  const { urls } = await serve({
    plugin: [traffic(50)],
    proxy: { listen: 0, upstream: await listen(echo), workers: 2 },
  });
  const answers = await Promise.all(Array.from({ length: 150 }, () => send(urls.proxy)));
  expect(answers.filter(({ status }) => status === 200)).toHaveLength(50);
});

test('one-off clients do not grow the store for good', async () => {
  const path = folder();
  const host = await hostOf({ plugin: [traffic(9)], store: { path: path() }, log: { verdicts: 'none' } });
  for (let wave = 0; wave < 60; wave++) {
    await Promise.all(
      Array.from({ length: 500 }, (_, i) =>
        host.evaluate({ url: '/', ip: `10.${wave}.${i >> 8}.${i & 255}`, time: wave * 300_000 }),
      ),
    );
  }
  const database = new Database(path('state.db'));
  const [keys, counted, bytes] = database
    .prepare('SELECT count(*), total(size), (SELECT bytes FROM usage) FROM entries')
    .raw()
    .get();
  database.close();
  expect(keys).toBeLessThanOrEqual(2000);
  expect(bytes).toBe(counted);
  expect(statSync(path('state.db')).mode & 0o077).toBe(0);
});

test('a store of a later format, or a damaged one, is refused and left as it is', async () => {
  const path = folder();
  new Database(path('state.db')).exec('PRAGMA user_version = 2');
  await expect(hostOf({ plugin: [traffic(1)], store: { path: path() } })).rejects.toThrow(
    'has format 2, and this release reads up to 1',
  );
  const damaged = folder({ 'record.db': 'not a database, but long enough to be looked at as one' });
  await expect(hostOf({ store: { path: damaged() } })).rejects.toThrow(/record\.db: .*move a damaged file away/);
  expect(existsSync(damaged('record.db'))).toBe(true);
});

test('format 1 opens whole', async () => {
  const path = folder();
  const id = `${Date.now().toString(16).padStart(12, '0')}${'0'.repeat(14)}`;
  const write = (name, sql) => new Database(path(name)).exec(`${sql}; PRAGMA user_version = 1`);
  write(
    'state.db',
    `CREATE TABLE entries (space TEXT, key TEXT, value TEXT NOT NULL, expires REAL NOT NULL, size INTEGER NOT NULL, PRIMARY KEY (space, key)) WITHOUT ROWID;
    CREATE TABLE usage (space TEXT PRIMARY KEY, bytes INTEGER NOT NULL) WITHOUT ROWID;
    INSERT INTO entries VALUES ('p:traffic', '0:crate-limit/limit-1 192.0.2.1', 'r[[[600000,9,0]],0]', 1200000, 114)`,
  );
  write(
    'record.db',
    `CREATE TABLE records (id TEXT NOT NULL UNIQUE, document TEXT NOT NULL, notes TEXT NOT NULL DEFAULT '{}');
    INSERT INTO records VALUES ('${id}', '{"format":1,"id":"${id}","outcome":"suspected"}', '{"fraud":"{\\"time\\":5,\\"value\\":\\"fraud\\"}"}')`,
  );
  const host = await hostOf({ plugin: [traffic(9)], store: { path: path() } });
  expect((await host.evaluate({ url: '/', ip: '192.0.2.1', time: 700_000 })).blocked).toBe(true);
  expect(await engineOf(host).record.find(id)).toMatchObject({
    outcome: 'suspected',
    feedback: { fraud: { time: 5 } },
  });
});

test('when files cannot grow, traffic goes on, and the store recovers once they can', async () => {
  const server = await serve({
    plugin: [WEB, traffic(5)],
    proxy: { listen: 0, upstream: await listen(echo) },
    admin: { listen: 0 },
  });
  const limitFiles = (size) => run('prlimit', ['--pid', server.child.pid, `--fsize=${size}:`]);
  const statuses = async (path) => [
    ...new Set(
      await Promise.all(Array.from({ length: 20 }, async () => (await send(server.urls.proxy + path)).status)),
    ),
  ];
  expect((await limitFiles(1)).status).toBe(0);
  expect([await statuses('/'), await statuses(ATTACK)]).toEqual([[200], [403]]);
  await eventually(() =>
    expect(server.output).toMatch(/the state store is unavailable[\s\S]*the verdict record is unavailable/),
  );
  expect((await server.admin('GET', '/metrics')).text).toContain('credence_records_dropped_total 20');
  await limitFiles('unlimited');
  expect((await statuses('/')).sort()).toEqual([200, 403]);
  await eventually(() => expect(server.output).toContain('the verdict record works again'));
});
