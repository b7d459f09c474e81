import { execFileSync } from 'node:child_process';
import { readFileSync, statSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { echo, eventually, listen, send, serve } from '../support/index.js';
import { watFile } from '../support/wat.js';

let strong;
let weak;
beforeAll(async () => {
  [strong, weak] = [await watFile(), await watFile({ strength: 0.3 })];
});

const configFor = async (workers) => ({
  plugin: [{ ref: 'w', path: strong }],
  proxy: { listen: 0, upstream: await listen(echo), workers },
  admin: { listen: 0 },
});
/** Each request has a connection of its own, and connections go to the workers in turn. */
const statuses = async ({ urls }) => [
  ...new Set(await Promise.all(Array.from({ length: 8 }, async () => (await send(`${urls.proxy}/w`)).status))),
];

test('only health and readiness are open, and other origins are refused even with the token', async () => {
  const { urls, admin } = await serve(await configFor(1));
  const status = async (path, options) => (await send(urls.admin + path, options)).status;
  expect([await status('/health'), await status('/ready')]).toEqual([200, 200]);
  for (const path of ['/plugins', '/metrics', '/nothing']) expect(await status(path)).toBe(401);
  expect(await status('/reload', { method: 'POST', headers: { authorization: 'Bearer wrong' } })).toBe(401);
  for (const headers of [{ origin: 'https://example.com' }, { origin: 'null' }, { 'sec-fetch-site': 'same-site' }]) {
    expect((await admin('POST', '/reload', undefined, headers)).status).toBe(403);
  }
  expect((await admin('POST', '/reload', undefined, { origin: urls.admin })).status).toBe(200);
  expect((await admin('GET', '/reload')).status).toBe(405);
  expect((await admin('PUT', '/thresholds', Buffer.from('{'))).status).toBe(400);
});

test('with no token configured, one is made, kept private and never logged', async () => {
  const server = await serve({ admin: { listen: 0 } }, { env: { CREDENCE_ADMIN_TOKEN: '' } });
  const token = readFileSync(server.urls.admin_token_file, 'utf8').trim();
  expect(statSync(server.urls.admin_token_file).mode & 0o777).toBe(0o600);
  expect((await server.admin('GET', '/plugins', undefined, { authorization: `Bearer ${token}` })).status).toBe(200);
  expect(server.output).not.toContain(token);
});

describe.each([1, 2])('with %i workers', (workers) => {
  test('every kind of change reaches every worker', async () => {
    const config = await configFor(workers);
    const server = await serve(config);
    const after = async (...call) => {
      expect((await server.admin(...call)).status).toBe(200);
      return statuses(server);
    };
    expect(await after('PUT', '/plugins/w', { path: weak })).toEqual([200]);
    expect(await after('PUT', '/thresholds', { restrict: 0.6 })).toEqual([403]);
    expect(await after('DELETE', '/plugins/w')).toEqual([200]);
    expect(await after('PUT', '/plugins/new', readFileSync(strong), { 'content-type': 'application/wasm' })).toEqual([
      403,
    ]);
    expect(await after('PUT', '/plugins/new/shadow', { weight: 0 })).toEqual([403]);
    await eventually(async () =>
      expect((await server.admin('GET', '/plugins')).json.plugins).toMatchObject([
        { version: '1.0.0', shadow: { disagreements: 8 } },
      ]),
    );
    expect(await after('POST', '/plugins/new/promote')).toEqual([200]);
    expect(await after('POST', '/plugins/new/rollback')).toEqual([403]);

    expect(await server.admin('PUT', '/plugins/new', { path: 'gone.wasm' })).toMatchObject({
      status: 422,
      json: { code: 'BAD_PLUGIN' },
    });
    expect((await server.admin('PUT', '/thresholds', { trust: 0.9 })).json.error).toContain('out of order');
    expect(await statuses(server)).toEqual([403]);
    server.write({ ...config, thresholds: { observe_only: true } });
    await eventually(async () => expect(await statuses(server)).toEqual([200]));

    const changes = () => server.lines().filter(({ change }) => change === 'reload').length;
    await eventually(() => expect(changes()).toBe(1));
    server.child.kill('SIGHUP');
    await eventually(() => expect(changes()).toBe(2));
  });

  test('metrics are summed, and hold nothing from a request', async () => {
    const server = await serve(await configFor(workers));
    await statuses(server);
    await send(`${server.urls.proxy}/unusual`);
    await server.admin('POST', '/reload');
    const { text } = await server.admin('GET', '/metrics');
    expect(text.split('\n')).toEqual(
      expect.arrayContaining([
        'credence_verdicts_total{outcome="restricted"} 8',
        'credence_score_bucket{le="0.5"} 1',
        'credence_conflict_count 9',
        'credence_detection_votes_total{plugin="w",detection="wat",side="restrict"} 8',
        'credence_detection_errors_total{plugin="w",detection="wat"} 0',
        'credence_swaps_total{result="ok"} 1',
        `credence_workers ${workers}`,
      ]),
    );
    expect(text).toMatch(/credence_detection_seconds_total\{.*\} 0\.\d/);
    expect(text).not.toContain('unusual');
  });
});

test('a worker that dies is replaced by one on the version that is live', async () => {
  const server = await serve(await configFor(2));
  await server.admin('PUT', '/plugins/w', { path: weak });
  const [victim] = execFileSync('pgrep', ['-P', server.child.pid]).toString().split('\n');
  process.kill(Number(victim), 'SIGKILL');
  await eventually(() => expect(server.output).toContain('being replaced'));
  await eventually(async () => expect((await server.admin('GET', '/plugins')).json.workers).toBe(2));
  expect(await statuses(server)).toEqual([200]);
});

test('a port that is taken is named', async () => {
  const taken = new URL(await listen(echo)).host;
  await expect(serve({ proxy: { listen: taken, upstream: await listen(echo), workers: 2 } })).rejects.toThrow(
    `[proxy] cannot listen on ${taken}: the port is in use`,
  );
});
