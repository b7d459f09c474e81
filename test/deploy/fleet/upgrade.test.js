import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { buildReleased, hasReleased, RELEASES } from '../../../bench/support/released.js';
import { echo, eventually, folder, lacks, listen, serve, WEB } from '../../support/index.js';
import { startRedis } from '../../support/redis.js';

describe.skipIf(!hasReleased(RELEASES.second))("with the second release's own code", () => {
  let release;
  let older;
  beforeAll(async () => {
    release = await buildReleased(RELEASES.second);
    older = { program: join(release, 'bin', 'credence.js') };
  }, 600_000);

  const configFor = async (store) => ({
    plugin: [WEB, { ref: 'gone', path: 'builtin:agent' }],
    exclusion: [{ detections: ['web/sqli'], routes: ['/sql'] }],
    store,
    proxy: { listen: 0, upstream: await listen(echo) },
    admin: { listen: 0, persist: true },
  });
  const change = async (host, ...call) => expect(await host.admin(...call)).toMatchObject({ status: 200 });
  const stop = (host) => host.child.kill() && host.exited;

  /** All that calls can change, but for the bundled plugins' versions, which are each release's own. */
  async function settingsOf(host) {
    const { plugins, thresholds } = (await host.admin('GET', '/plugins')).json;
    const { exclusions } = (await host.admin('GET', '/exclusions')).json;
    const brief = ({ ref, path, sha256, weight, detections, shadow, canRollBack }) => ({
      ...{ ref, weight, canRollBack, hasShadow: Boolean(shadow) },
      version: path.startsWith('builtin:') ? path : sha256,
      off: detections.filter(({ enabled }) => !enabled).map(({ name }) => name),
    });
    return { thresholds, plugins: plugins.map(brief), exclusions: exclusions.map(({ id }) => id) };
  }

  for (const kind of ['SQLite', 'Redis']) {
    test.skipIf(kind === 'Redis' && lacks('redis-server'))(
      `every kind of change that it stored in ${kind} opens whole, and it can be gone back to`,
      async () => {
        const config = await configFor(kind === 'Redis' ? { url: (await startRedis()).url } : { path: folder()() });
        const old = await serve(config, older);
        await change(old, 'PUT', '/plugins/own', {
          path: join(release, 'dist/plugins/traffic.wasm'),
          permissions: { state: true, read: ['list:*'] },
        });
        await change(old, 'PUT', '/plugins/web', { weight: 2, detections: { bot: { enabled: false } } });
        await change(old, 'PUT', '/plugins/own/shadow', { weight: 3 });
        await change(old, 'DELETE', '/plugins/gone');
        await change(old, 'PUT', '/thresholds', { restrict: 0.9, trust: 0.1 });
        await change(old, 'DELETE', `/exclusions/${(await settingsOf(old)).exclusions[0]}`);
        await change(old, 'POST', '/exclusions', { detections: ['web/xss'], fields: ['query:html'] });
        const stored = await settingsOf(old);
        await stop(old);

        const [upgraded, fresh] = [await serve(config, { path: old.path }), await serve(config)];
        expect([await settingsOf(upgraded), await settingsOf(fresh)]).toEqual([stored, stored]);
        await change(fresh, 'POST', '/plugins/web/rollback');
        await change(fresh, 'POST', '/plugins/gone/rollback');
        await change(fresh, 'POST', '/plugins/own/promote');
        const changed = await settingsOf(fresh);
        expect(changed.plugins).toMatchObject([
          { weight: 1, off: [] },
          { ref: 'gone' },
          { weight: 3, hasShadow: false },
        ]);
        await stop(upgraded);
        expect(await settingsOf(await serve(config, { ...older, path: old.path }))).toEqual(changed);
        await change(fresh, 'POST', '/history/7/restore');
        expect((await settingsOf(fresh)).plugins).toMatchObject([
          { weight: 2, off: ['bot'] },
          { weight: 1, hasShadow: true },
        ]);
      },
    );
  }

  test('an override that a reload ended under it stays ended', async () => {
    const config = await configFor({ path: folder()() });
    const old = await serve(config, older);
    await change(old, 'PUT', '/thresholds', { restrict: 0.9, trust: 0.1 });
    for (const files of [{ ...config, thresholds: { restrict: 0.85 } }, config]) {
      old.write(files);
      await change(old, 'POST', '/reload');
    }
    await stop(old);
    expect((await settingsOf(await serve(config, { path: old.path }))).thresholds).toMatchObject({
      restrict: 0.8,
      trust: 0.1,
    });
  });

  test.skipIf(lacks('redis-server'))(
    "during an upgrade, each release follows the other's changes and undoes none",
    async () => {
      const config = await configFor({ url: (await startRedis()).url });
      const [old, now] = [await serve(config, older), await serve(config)];
      await change(now, 'PATCH', '/plugins/web', { detections: { bot: { enabled: false } } });
      await change(old, 'PUT', '/thresholds', { restrict: 0.9 });
      await change(old, 'PUT', '/plugins/web', { weight: 2 });
      await change(now, 'POST', '/exclusions', { detections: ['web/xss'] });
      await change(old, 'DELETE', '/plugins/gone');
      const expected = {
        thresholds: { restrict: 0.9 },
        plugins: [{ weight: 2, off: ['bot'] }],
        exclusions: { length: 2 },
      };
      for (const host of [old, now, await serve(config)])
        await eventually(async () => expect(await settingsOf(host)).toMatchObject(expected));
    },
  );
});
