import { execFileSync } from 'node:child_process';
import { chmodSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import tls from 'node:tls';
import { promisify } from 'node:util';
import { describe, expect, test } from 'vitest';
import { healthClient } from '../../support/health.js';
import {
  certificate,
  cli,
  daemon,
  echo,
  eventually,
  folder,
  freePort,
  hostOf,
  lacks,
  later,
  listen,
  run,
  send,
  serve,
  WEB,
} from '../../support/index.js';
import { clientOf, startCluster, startRedis } from '../../support/redis.js';

const TRAFFIC = { ref: 'traffic', path: 'builtin:traffic', config: { limits: [{ limit: 2, window: 3600 }] } };
const limiting = (store, more) => hostOf({ plugin: [TRAFFIC], store: { timeout_ms: 2000, ...store }, ...more });
const metricOf = async (server, name) =>
  Number(new RegExp(`^credence_${name} (.*)`, 'm').exec((await server.admin('GET', '/metrics')).text)[1]);
let clients = 0;

/** Several new clients, so that every node of a cluster has some. */
async function expectLimits(judge) {
  for (let i = 0; i < 8; i++) {
    const ip = `10.0.${++clients >> 8}.${clients & 255}`;
    const blocked = [];
    for (const _ of [1, 2, 3]) blocked.push(await judge(ip));
    expect(blocked).toEqual([false, false, true]);
  }
}
const limitsOn = (host) => expectLimits(async (ip) => (await host.evaluate({ url: '/', ip })).blocked);

async function proxyOn(store, more) {
  const proxy = { listen: 0, upstream: await listen(echo) };
  const server = await serve({
    plugin: [TRAFFIC],
    store,
    proxy,
    admin: { listen: 0 },
    client_ip: { trusted_proxies: ['127.0.0.1'] },
    ...more,
  });
  const judge = async (ip) => (await send(server.urls.proxy, { headers: { 'x-forwarded-for': ip } })).status === 403;
  return Object.assign(server, { judge });
}

describe.skipIf(lacks('redis-server'))('Redis', () => {
  test('after a failover behind one name, a host says so and finds the new master', async () => {
    const [first, second] = [await startRedis(), await startRedis()];
    let target = first.port;
    const name = createServer((socket) => {
      const onward = connect(target, '127.0.0.1').on('error', () => socket.destroy());
      later(() => socket.destroy());
      socket
        .on('error', () => onward.destroy())
        .pipe(onward)
        .pipe(socket);
    });
    const server = await proxyOn({ url: (await listen(name)).replace('http', 'redis'), timeout_ms: 2000 });
    await expectLimits(server.judge);
    await clientOf(first).replicaof('127.0.0.1', second.port);
    await eventually(() => expect(server.output).toContain('READONLY'));
    await server.judge('192.0.2.1');
    expect(await metricOf(server, 'state_failing')).toBe(1);
    expect(await metricOf(server, 'state_failures_total')).toBeGreaterThan(0);
    await eventually(() => expect(server.output).toContain('stateful detections cannot vote'));
    target = second.port;
    await eventually(() => expect(server.output).toContain('Redis works again'));
    await expectLimits(server.judge);
  });

  test('a server that is full is reported too', async () => {
    const redis = await startRedis();
    const server = await proxyOn({ url: redis.url, timeout_ms: 2000 });
    expect(await metricOf(server, 'state_failing')).toBe(0);
    await clientOf(redis).config('SET', 'maxmemory', '1');
    await server.judge('192.0.2.1');
    expect((await server.admin('GET', '/status')).json.stateProblem).toContain('OOM');
  });

  test('floods of blocked requests, from one client and from many, leave room for the counters', async () => {
    const redis = await startRedis(undefined, '--maxmemory', '6mb');
    const host = await limiting({ url: redis.url }, { plugin: [WEB, TRAFFIC], log: { verdicts: 'none' } });
    const flood = async (count, ipOf) => {
      for (let n = 0; n < count; n += 20)
        await Promise.all(
          Array.from({ length: 20 }, (_, at) => host.evaluate({ url: `/.env?${n}`, ip: ipOf(n + at) })),
        );
    };
    const client = clientOf(redis);
    await flood(6000, () => '192.0.2.1');
    expect(await client.zcard('credence:1:records')).toBeLessThan(500);
    await flood(6000, (n) => `198.51.100.${n % 200}`);
    await limitsOn(host);
    expect(await client.zcard('credence:1:records')).toBeLessThan(1500);
  });

  test('a cluster over TLS works with a certificate for its name, which is sent as SNI', async () => {
    const { cert, key } = certificate('DNS:localhost');
    const nodes = [];
    for (let i = 0; i < 3; i++) {
      const port = await freePort();
      const secure = ['--tls-port', port, '--tls-cert-file', cert, '--tls-key-file', key, '--tls-ca-cert-file', cert];
      const cluster = ['--tls-cluster', 'yes', '--cluster-enabled', 'yes', '--cluster-port', await freePort()];
      await startRedis(0, ...secure, '--tls-auth-clients', 'no', ...cluster);
      nodes.push(`127.0.0.1:${port}`);
    }
    await run('redis-cli', ['--tls', '--insecure', '--cluster', 'create', ...nodes, '--cluster-yes']);
    const host = await limiting({ url: `rediss://${nodes[0].replace('127.0.0.1', 'localhost')}`, ca: cert });
    await eventually(() => limitsOn(host));
    const wrong = await limiting({ url: `rediss://${nodes[0]}`, ca: cert });
    expect(wrong.lines[0].error).toContain('does not match');

    let named;
    const front = tls.createServer({ cert: readFileSync(cert), key: readFileSync(key) }, (socket) => {
      named = socket.servername;
      socket.destroy();
    });
    await limiting({ url: `rediss://localhost:${new URL(await listen(front)).port}`, ca: cert });
    await eventually(() => expect(named).toBe('localhost'));
  });

  test('a cluster works under an ACL without the dangerous commands, and with its first seed down', async () => {
    const { nodes } = await startCluster();
    for (const node of nodes)
      await clientOf(node).acl('SETUSER', 'app', 'on', '>secret', '~credence:*', '+@all', '-@dangerous');
    const url = `redis://app:secret@127.0.0.1:${await freePort()},127.0.0.1:${nodes[1].port}`;
    const server = await proxyOn({ url, timeout_ms: 2000 }, { admin: { listen: 0, persist: true } });
    await expectLimits(server.judge);
    expect((await server.admin('PUT', '/thresholds', { trust: 0.1 })).status).toBe(200);
    expect(server.output.split('\n').filter((line) => line && !line.startsWith('{"level":"info"'))).toEqual([]);
    await limitsOn(await limiting({ url: [`redis://127.0.0.1:${await freePort()}`, nodes[0].url] }));
  });

  test('the commands that the docs list are enough', async () => {
    const redis = await startRedis();
    const [, listed] = /ACL SETUSER credence (.*?)\n\n/s.exec(
      readFileSync(new URL('../../../docs/reference/state.md', import.meta.url), 'utf8'),
    );
    const client = clientOf(redis);
    await client.acl('SETUSER', 'credence', ...listed.trim().split(/\s+/));
    const store = { url: redis.url.replace('//', '//credence:PASSWORD@'), timeout_ms: 2000 };
    const server = await proxyOn(store, { admin: { listen: 0, persist: true }, record: { max_records: 2 } });
    await expectLimits(server.judge);
    const [{ id }] = (await server.admin('GET', '/verdicts')).json.records;
    for (const call of [
      ['PUT', `/verdicts/${id}/review`, { review: 'right' }],
      ['PUT', '/thresholds', {}],
      ['GET', '/status'],
    ])
      expect((await server.admin(...call)).status).toBe(200);
    server.child.kill();
    await server.exited;
    expect(await client.acl('LOG')).toEqual([]);
  });

  test('through Sentinel, a host follows a failover', async () => {
    const master = await startRedis(undefined, '--repl-diskless-sync-delay', 0);
    const replica = await startRedis(undefined, '--replicaof', '127.0.0.1', master.port);
    await eventually(() => expect(replica.output).toContain('Finished with success'));
    const port = await freePort();
    const path = folder({
      conf: `port ${port}\nbind 127.0.0.1\nrequirepass word\nsentinel monitor main 127.0.0.1 ${master.port} 1\n`,
    });
    const sentinel = daemon('redis-server', [path('conf'), '--sentinel'], { cwd: path() });
    await eventually(() => expect(sentinel.output).toContain('+slave'));
    const url = `redis+sentinel://127.0.0.1:${await freePort()},127.0.0.1:${port}/main`;
    const host = await limiting({ url, sentinel_password: 'word' });
    await limitsOn(host);
    await eventually(() => clientOf({ url: `redis://:word@127.0.0.1:${port}` }).call('SENTINEL', 'FAILOVER', 'main'));
    await eventually(() => expect(host.lines.map(({ msg }) => msg)).toContain('Redis works again'));
    master.child.kill('SIGKILL');
    await eventually(() => limitsOn(host));
    expect((await limiting({ url: url.replace('main', 'other'), sentinel_password: 'word' })).lines[0].error).toContain(
      'no master "other"',
    );
  });
});

describe('with two workers', () => {
  const workersOf = ({ child }) =>
    execFileSync('pgrep', ['-P', String(child.pid)])
      .toString()
      .trim()
      .split('\n')
      .map(Number);
  const replaced = (server, pid) =>
    eventually(async () =>
      expect([workersOf(server).includes(pid), await metricOf(server, 'workers')]).toEqual([false, 2]),
    );

  test('replacements are no more ready than their host', async () => {
    const server = await serve({
      store: { url: `redis://127.0.0.1:${await freePort()}` },
      serve: { workers: 2 },
      envoy: { listen: 0 },
      admin: { listen: 0, persist: true, secret: 'a secret for the changes' },
    });
    for (const pid of workersOf(server)) {
      process.kill(pid, 'SIGKILL');
      await replaced(server, pid);
    }
    const client = healthClient(server.urls.envoy);
    const { status } = await promisify(client.check.bind(client))({ service: '' });
    expect([(await server.admin('GET', '/ready')).status, status]).toEqual([503, 'NOT_SERVING']);
  });

  test('a replacement has the values from the start, and no counter falls', async () => {
    const path = folder({ key: 'the-first-key' });
    const config = {
      plugin: [TRAFFIC],
      store: { path: 'first' },
      proxy: { listen: 0, upstream: await listen((_, response) => response.end('first')), workers: 2 },
      api: { listen: 0, keys: [{ file: 'key' }] },
      admin: { listen: 0 },
      client_ip: { trusted_proxies: ['127.0.0.1'] },
    };
    const server = await serve(config, { path });
    const visit = (n) => send(server.urls.proxy, { headers: { 'x-forwarded-for': `192.0.2.${n}` } });
    const accepted = () => metricOf(server, 'verdicts_total{outcome="accepted"}'.replace(/[{}]/g, '\\$&'));
    for (let n = 0; n < 10; n++) await visit(n);
    expect(await accepted()).toBe(10);
    writeFileSync(path('key'), 'the-second-key');
    server.write({ ...config, store: { path: 'second' }, proxy: { ...config.proxy, upstream: await listen(echo) } });
    await eventually(() => expect(server.output).toContain('"change":"reload"'));
    const [pid] = workersOf(server);
    process.kill(pid, 'SIGKILL');
    await replaced(server, pid);
    expect([await accepted(), (await server.admin('GET', '/overview')).json.outcomes.accepted]).toEqual([10, 10]);
    for (let n = 10; n < 16; n++) {
      expect((await visit(n)).text).toBe('first');
      const headers = { authorization: 'Bearer the-first-key' };
      expect((await send(`${server.urls.api}/radar/attempts`, { headers, body: '{}' })).status).not.toBe(401);
    }
    expect([await accepted(), existsSync(path('second'))]).toEqual([16, false]);
  });

  test('one that is stopped holds up no metric, change or shutdown, and is replaced', async () => {
    const server = await proxyOn({ path: 'store' }, { serve: { workers: 2 } });
    const [pid] = workersOf(server);
    process.kill(pid, 'SIGSTOP');
    const [metrics, change] = await Promise.all([
      server.admin('GET', '/metrics'),
      server.admin('PUT', '/thresholds', { trust: 0.1 }),
    ]);
    expect([metrics.status, change.status]).toEqual([200, 200]);
    await replaced(server, pid);
    process.kill(workersOf(server)[0], 'SIGSTOP');
    server.child.kill('SIGTERM');
    expect(await server.exited).toEqual([0, null]);
  });
});

test('with a shared cache folder and no /tmp it starts, and with neither it names the remedy', async () => {
  const shared = folder();
  chmodSync(shared(), 0o777);
  const config = folder({ 'c.toml': '[[plugin]]\nref = "t"\npath = "builtin:traffic"' })('c.toml');
  const start = (CREDENCE_CACHE_DIR) =>
    cli(['validate', config], { env: { CREDENCE_CACHE_DIR, TMPDIR: `${config}/tmp` } });
  expect((await start(shared())).status).toBe(0);
  expect((await start(`${config}/cache`)).stderr).toMatch(/^[^\n]*Set CREDENCE_CACHE_DIR[^\n]*\n$/);
});
