// The files in examples/deploy: checked by real tools, and run under their own restrictions.
import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { parse, stringify } from 'smol-toml';
import { describe, expect, test } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { peer } from '../../bench/support/toolchains.js';
import { marked, saying, WASM } from '../support/fleet.js';
import { ATTACK, cli, echo, eventually, folder, here, lacks, listen, run, send, started } from '../support/index.js';
import { startRedis } from '../support/redis.js';

const example = (name) => here(`examples/deploy/${name}`);
const [unit, image] = ['credence.service', 'Containerfile'].map((name) => readFileSync(example(name), 'utf8'));
const objects = parseAllDocuments(readFileSync(example('kubernetes.yaml'), 'utf8')).map((document) => document.toJS());
const objectOf = (wanted) => objects.find(({ kind }) => kind === wanted);

test.skipIf(lacks('systemd-analyze'))('systemd finds no fault in the unit, and rates it as well confined', async () => {
  expect(await run('systemd-analyze', ['verify', example('credence.service')])).toMatchObject({
    status: 0,
    stderr: '',
  });
  // It rates from 0 to 100, and an ordinary service gets 96.
  expect(
    (await run('systemd-analyze', ['security', '--offline=true', '--threshold=20', example('credence.service')]))
      .status,
  ).toBe(0);
});

test.skipIf(lacks('kubernetes-validate'))("the manifests fit Kubernetes' schemas", async () => {
  const { status, stdout } = await run(peer('kubernetes-validate'), ['--strict', example('kubernetes.yaml')]);
  expect([status, stdout.match(/^INFO.*passed/gm)?.length]).toEqual([0, objects.length]);
});

describe.skipIf(lacks('bwrap'))('as another user, with no capabilities, on a read-only root', () => {
  /** `variables` name the folders that it may write, which here lie under one of the test's. */
  async function confined(file, variables, env) {
    const own = folder();
    const moved = [...variables].map(([, name, path]) => [name, own(path)]);
    for (const [, path] of moved) mkdirSync(path, { recursive: true, mode: 0o700 });
    const writable = moved.flatMap(([, path]) => ['--bind', path, path]);
    const user = ['--unshare-user', '--uid', '65532', '--gid', '65532', '--cap-drop', 'ALL'];
    const under = ['bwrap', '--ro-bind', '/', '/', '--dev', '/dev', ...writable, ...user, '--die-with-parent'];
    const server = await started(file, { under, env: { ...Object.fromEntries(moved), ...env } });
    const pid = Number((await run('pgrep', ['-P', server.child.pid])).stdout);
    return Object.assign(server, { own, signal: (name) => process.kill(pid, name) });
  }
  const keys = encodeURIComponent(JSON.stringify({ config: saying('new') }));
  const deploy = async (server) =>
    expect(
      (await server.admin('PUT', '/plugins/mine', marked('confined'), { ...WASM, 'credence-keys': keys })).status,
    ).toBe(200);
  const tagsAt = async (server) => (await send(server.urls.proxy)).json.headers['credence-tags'];

  test("init's config runs with the unit's folders, takes a new plugin, reloads and stops", async () => {
    const path = folder();
    await cli(['init', '--origin', await listen(echo)], { cwd: path() });
    const config = parse(readFileSync(path('credence.toml'), 'utf8'));
    const file = folder({
      'c.toml': stringify({ ...config, proxy: { ...config.proxy, listen: 0 }, admin: { ...config.admin, listen: 0 } }),
    })('c.toml');
    const server = await confined(file, unit.matchAll(/^Environment=(\w+)=(.*)/gm));
    await deploy(server);
    server.signal('SIGHUP');
    expect((await send(server.urls.proxy + ATTACK)).json.headers['credence-outcome']).toBe('restricted');
    expect(await tagsAt(server)).toContain('new');
    server.signal('SIGTERM');
    expect([await server.exited, readdirSync(server.own('/var/lib/credence'))]).toEqual([
      [0, null],
      expect.arrayContaining(['changes.db', 'record.db']),
    ]);
    expect(server.output).not.toMatch(/"level":"(?:warn|error)"/);
  });

  test.skipIf(lacks('redis-server'))(
    "two pods with the image's folders share a change, pass their probes, and drain",
    async () => {
      const pod = objectOf('Deployment').spec.template.spec;
      const [{ startupProbe, readinessProbe, livenessProbe }] = pod.containers;
      const config = parse(objectOf('ConfigMap').data['credence.toml']);
      expect(pod.terminationGracePeriodSeconds * 1000).toBeGreaterThan(
        config.serve.drain_delay_ms + config.serve.drain_timeout_ms,
      );
      Object.assign(config.proxy, { listen: 0, upstream: await listen(echo) });
      Object.assign(config.store, { timeout_ms: 5000 });
      config.admin.listen = 0;
      config.serve.drain_delay_ms = 3000;
      const redis = await startRedis(undefined, '--requirepass', 'secret');
      const env = { REDIS_URL: redis.url.replace('//', '//:secret@') };
      const file = folder({ 'c.toml': stringify(config) })('c.toml');
      const [first, second] = await Promise.all(
        [0, 1].map(() => confined(file, image.matchAll(/^ENV (\w+)=(.*)/gm), env)),
      );
      const probe = async ({ httpGet }) =>
        (await send(first.urls.admin + httpGet.path, { headers: { host: '10.1.2.3:8090' } })).status;
      expect(await Promise.all([startupProbe, readinessProbe, livenessProbe].map(probe))).toEqual([200, 200, 200]);
      await deploy(first);
      await eventually(async () => expect(await tagsAt(second)).toContain('new'));

      const slow = send(first.urls.proxy, { headers: { 'x-wait-ms': 4000 } });
      first.signal('SIGTERM');
      await eventually(async () => expect(await probe(readinessProbe)).toBe(503));
      expect([await probe(livenessProbe), (await send(first.urls.proxy)).status, (await slow).status]).toEqual([
        200, 200, 200,
      ]);
      expect(await first.exited).toEqual([0, null]);
      expect(first.output + second.output).not.toMatch(/"level":"(?:warn|error)"/);
    },
  );
});
