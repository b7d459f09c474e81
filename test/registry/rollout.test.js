import { hash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { marked, member, saying } from '../support/fleet.js';
import { cli, folder, lacks, later, send, TOKEN } from '../support/index.js';
import { startRedis } from '../support/redis.js';
import { newSigner, startRegistry } from '../support/registry.js';

const isMissing = ['docker-registry', 'cosign', 'redis-server'].some((program) => lacks(program));
const hashOf = (mark) => hash('sha256', marked(mark));

test.skipIf(isMissing)(
  'a signed plugin reaches three hosts under load, which restart in turn onto edited files, and nothing is lost',
  async () => {
    const [registry, redis, signer] = await Promise.all([startRegistry(), startRedis(), newSigner()]);
    const tag = `oci://${registry.host}/team/p:stable`;
    const files = folder({ 'file.wasm': marked('file'), 'one.wasm': marked('one') });
    const push = async (mark) => (await cli(['push', files(`${mark}.wasm`), tag])).stdout.trim();
    const plugin = [{ ref: 'p', path: tag, public_key: signer.public_key, config: saying('file') }];
    const start = (more) => member({ url: redis.url }, { plugin, ...more });

    await signer.sign(await push('file'));
    const hosts = [await start()];
    // The tag moves, to something unsigned at that, and later hosts still get what the first did.
    const next = await push('one');
    hosts.push(...(await Promise.all([start(), start()])));
    const versions = () => Promise.all(hosts.map(async (host) => (await host.listing()).plugins[0].sha256));
    expect(await versions()).toEqual(Array(3).fill(hashOf('file')));

    const serving = new Set(hosts);
    const answers = {};
    let isDone = false;
    later(() => {
      isDone = true;
    });
    const load = (async () => {
      while (!isDone) {
        for (const host of serving) {
          const answer = await send(host.urls.proxy).then(
            ({ status, json }) => `${status} ${json?.headers['credence-tags']}`,
            String,
          );
          answers[answer] = (answers[answer] ?? 0) + 1;
        }
        await sleep(10);
      }
    })();

    const deploy = (what) =>
      cli(['deploy', what, '--ref', 'p', '--admin', hosts[0].urls.admin], {
        cwd: files(),
        env: { CREDENCE_ADMIN_TOKEN: TOKEN },
      });
    expect([(await deploy(tag)).stderr, (await deploy('one.wasm')).stderr]).toEqual([
      expect.stringContaining('is not signed'),
      expect.stringContaining('only a signed artifact'),
    ]);
    expect(await versions()).toEqual(Array(3).fill(hashOf('file')));
    await signer.sign(next);
    expect((await deploy(tag)).stdout).toContain('All 3 hosts');

    for (const [at, old] of [...hosts].entries()) {
      // As a balancer does, the load leaves a host before it stops.
      serving.delete(old);
      await sleep(200);
      old.child.kill();
      await old.exited;
      hosts[at] = await start({ path: old.path, plugin: [{ ...plugin[0], weight: 2 }], thresholds: { restrict: 0.9 } });
      serving.add(hosts[at]);
      if (at === 0) expect((await hosts[2].admin('PUT', '/thresholds', { restrict: 0.7 })).status).toBe(200);
    }
    isDone = true;
    await load;
    for (const host of hosts)
      expect(await host.listing()).toMatchObject({
        plugins: [{ sha256: hashOf('one'), weight: 2 }],
        thresholds: { restrict: 0.7 },
      });
    expect(answers).toEqual({ '200 file': expect.toSatisfy((count) => count > 100) });
    console.log(`rollout: ${answers['200 file']} requests, none failed`);
  },
  300_000,
);
