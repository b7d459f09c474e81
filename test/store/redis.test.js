import { describe, expect, test } from 'vitest';
import { ATTACK, eventually, freePort, here, hostOf, lacks, run, voteOf, WEB } from '../support/index.js';
import { call, reach } from '../support/reach.js';
import { clientOf, startCluster, startRedis } from '../support/redis.js';

const TRAFFIC = { ref: 'traffic', path: 'builtin:traffic' };
const increment = (host) => call(host, [['state', 'increment', 'n']]);

describe.skipIf(lacks('redis-server'))('Redis', () => {
  test('while it is silent the others still vote, and nothing is applied when it wakes', async () => {
    const redis = await startRedis();
    const host = await hostOf({ plugin: [WEB, TRAFFIC, reach()], store: { url: redis.url, timeout_ms: 500 } });
    expect(await increment(host)).toEqual([1]);
    redis.child.kill('SIGSTOP');
    const held = Array.from({ length: 20 }, () => host.evaluate({ url: ATTACK, ip: '::1' }));
    const direct = await hostOf({ plugin: [reach()], store: { url: redis.url, timeout_ms: 500 } });
    for (const verdict of await Promise.all(held)) {
      expect([verdict.outcome, voteOf(verdict, 'rate-limit').error]).toEqual([
        'restricted',
        expect.stringContaining('Redis is unavailable'),
      ]);
    }
    expect(await increment(direct)).toContain('Redis is unavailable');
    redis.child.kill('SIGCONT');
    await eventually(async () => expect(await call(host, [['state', 'get', 'n']])).toEqual(['1']));
    expect(await clientOf(redis).keys('*s:p:traffic*')).toEqual([]);
    expect(host.plugins().some(({ rested }) => rested)).toBe(false);
  });

  test('an increment that is waiting in the socket when its time runs out is not applied', async () => {
    const redis = await startRedis();
    const host = await hostOf({ plugin: [reach()], store: { url: redis.url, timeout_ms: 500 } });
    await increment(host);
    redis.child.kill('SIGSTOP');
    expect(await increment(host)).toContain('no answer within 500 ms');
    redis.child.kill('SIGCONT');
    await eventually(async () => expect(await call(host, [['state', 'get', 'n']])).toEqual(['1']));
  });

  test('a host starts while it is down, and recovers by itself, again and again, without logging the password', async () => {
    const port = await freePort();
    const host = await hostOf({
      plugin: [reach()],
      store: { url: `redis://:hunter2@127.0.0.1:${port}`, timeout_ms: 2000 },
    });
    for (let round = 0; round < 2; round++) {
      expect(await increment(host)).toContain('Redis is unavailable');
      const redis = await startRedis(port, '--requirepass', 'hunter2');
      await eventually(async () => expect(await increment(host)).toEqual([1]));
      redis.child.kill('SIGKILL');
      await redis.exited;
    }
    expect(JSON.stringify(host.lines)).toContain('Redis works again');
    expect(JSON.stringify(host.lines)).not.toContain('hunter2');
  });

  test("a cluster's keys spread over its nodes, and each has an expiry", async () => {
    const cluster = await startCluster();
    const host = await hostOf({ plugin: [TRAFFIC], store: { url: cluster.url, timeout_ms: 10_000 } });
    for (let i = 0; i < 60; i++) await host.evaluate({ url: '/', ip: `192.0.2.${i}` });
    for (const client of cluster.nodes.map(clientOf)) {
      const keys = await client.keys('credence:1:s:*');
      expect(keys.length).toBeGreaterThan(5);
      expect(await client.pttl(keys[0])).toSatisfy((life) => life > 0 && life <= 61_000);
    }
  });

  test('a script that never closes its host exits by itself', async () => {
    const config = { plugin: [TRAFFIC], store: { url: (await startRedis()).url, timeout_ms: 10_000 } };
    const script = `const host = await (await import(${JSON.stringify(here('dist/host/index.js'))})).createHost(${JSON.stringify(config)});
      console.log((await host.evaluate({ url: '/', ip: '::1' })).votes[0].error);`;
    expect(await run(process.execPath, ['--input-type=module', '-e', script], { timeout: 30_000 })).toMatchObject({
      status: 0,
      stdout: 'undefined\n',
    });
  });
});
