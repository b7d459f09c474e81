import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { buildReleased, hasReleased, RELEASES } from '../../bench/support/released.js';
import { echo, eventually, folder, lacks, listen, send, serve, WEB } from '../support/index.js';
import { startRedis } from '../support/redis.js';
import { STARVING } from '../support/web-cases.js';

const isMissing = !hasReleased();
if (isMissing) console.warn("this checkout lacks the first release's commit, so the tests against it are skipped");

describe.skipIf(isMissing)("with the first release's own code", () => {
  let program;
  beforeAll(async () => {
    program = join(await buildReleased(), 'bin', 'credence.js');
  }, 600_000);

  const configFor = async (store, admin) => ({
    plugin: [
      { ref: 'traffic', path: 'builtin:traffic', config: { limits: [{ limit: 4, window: 3600 }] } },
      { ref: 'account', path: 'builtin:account' },
    ],
    store,
    proxy: { listen: 0, upstream: await listen(echo) },
    api: { listen: 0, keys: ['a-key-for-tests'] },
    admin: { listen: 0, ...admin },
  });
  const api = (server, path, body) =>
    send(server.urls.api + path, { headers: { authorization: 'Bearer a-key-for-tests' }, body: JSON.stringify(body) });
  const attempt = { ip_address: '192.0.2.9', user_agent: 'Mozilla/5.0', auth_method: 'Password', action: 'sign-in' };
  const signIn = async (server, email) => (await api(server, '/radar/attempts', { ...attempt, email })).json;
  const status = async (server) => (await send(server.urls.proxy)).status;

  for (const kind of ['SQLite', 'Redis']) {
    test.skipIf(kind === 'Redis' && lacks('redis-server'))(`what it stored in ${kind} opens whole`, async () => {
      const store = kind === 'Redis' ? { url: (await startRedis()).url, timeout_ms: 5000 } : { path: folder()() };
      const old = await serve(await configFor(store), { program });
      for (let i = 0; i < 4; i++) expect(await status(old)).toBe(200);
      const id = (await send(old.urls.proxy)).headers['credence-request-id'];
      expect((await api(old, '/radar/lists/email/block', { entry: 'bad@example.com' })).status).toBeLessThan(300);
      await signIn(old, 'good@example.com');
      await old.admin('PUT', `/verdicts/${id}/review`, { review: 'wrong' });
      const { records } = (await old.admin('GET', '/verdicts')).json;
      expect(records.length).toBeGreaterThan(1);
      old.child.kill();
      await old.exited;

      const now = await serve(await configFor(store, { persist: true }));
      expect((await now.admin('GET', '/verdicts')).json.records).toMatchObject(records);
      expect([await status(now), (await signIn(now, 'bad@example.com')).verdict]).toEqual([403, 'block']);
    });
  }

  test.skipIf(lacks('redis-server'))('an old and a new host share a Redis', async () => {
    const store = { url: (await startRedis()).url, timeout_ms: 5000 };
    const hosts = [
      await serve(await configFor(store), { program }),
      await serve(await configFor(store, { persist: true })),
    ];
    expect((await hosts[1].admin('PUT', '/thresholds', { trust: 0.1 })).status).toBe(200);
    for (const host of [...hosts, ...hosts]) expect(await status(host)).toBe(200);
    for (const [one, other] of [hosts, hosts.toReversed()]) {
      const { status: refused, headers } = await send(one.urls.proxy);
      expect(refused).toBe(403);
      await eventually(async () =>
        expect((await other.admin('GET', `/verdicts/${headers['credence-request-id']}`)).json.outcome).toBe(
          'restricted',
        ),
      );
      const entry = `${headers['credence-request-id']}@example.com`;
      await api(one, '/radar/lists/email/block', { entry });
      expect((await signIn(other, entry)).verdict).toBe('block');
    }
  });
});

test.skipIf(!hasReleased(RELEASES.second))(
  "the changes that the second release stored open whole, and its unwritten on_error does not overrule a detection's",
  async () => {
    const program = join(await buildReleased(RELEASES.second), 'bin', 'credence.js');
    const config = {
      inspect: STARVING.inspect,
      plugin: [WEB],
      proxy: { listen: 0, upstream: await listen(echo) },
      admin: { listen: 0, persist: true },
    };
    const old = await serve(config, { program });
    const changes = [
      await old.admin('PUT', '/plugins/web', { limits: STARVING.limits }),
      await old.admin('POST', '/exclusions', { detections: ['web/xss'], fields: ['query:html'] }),
    ];
    expect(changes.map(({ status }) => status < 300)).toEqual([true, true]);
    expect((await send(old.urls.proxy, STARVING.request)).status).toBe(200);
    const { exclusions } = (await old.admin('GET', '/exclusions')).json;
    old.child.kill();
    await old.exited;

    const now = await serve(config, { path: old.path });
    expect((await now.admin('GET', '/exclusions')).json.exclusions).toEqual(exclusions);
    const id = (await send(now.urls.proxy, STARVING.request)).headers['credence-request-id'];
    const failed = expect.objectContaining({ detection: 'sqli', error: expect.stringContaining('fuel = 6000000') });
    await eventually(async () =>
      expect((await now.admin('GET', `/verdicts/${id}`)).json).toMatchObject({
        outcome: 'restricted',
        votes: expect.arrayContaining([failed]),
      }),
    );
  },
  600_000,
);
