import { beforeAll, describe, expect, test } from 'vitest';
import { healthClient } from '../support/health.js';
import { echo, eventually, freePort, lacks, listen, puppet, send, serve, WEB } from '../support/index.js';
import { behind, PROXIES } from '../support/proxies.js';

const CONFIG = {
  plugin: [WEB, puppet('p', { a: { reads: ['ip'], decide: "({ tags: ['from:' + request.ip] })" } })],
  admin: { listen: 0 },
  serve: { workers: 1 },
};
const POST = { headers: { 'content-type': 'application/json' }, body: '{"text":"hello"}' };

let origin;
beforeAll(async () => {
  origin = await listen(echo);
});

const changed = (name, change) => behind({ ...PROXIES[name], change }, CONFIG, origin);

async function blindness(server) {
  const { text } = await server.admin('GET', '/metrics');
  const counts = [...text.matchAll(/^credence_blind_total\{part="(\w+)"\} (\d+)$/gm)];
  const warnings = server.lines().flatMap(({ msg }) => (/^(?:Envoy|HAProxy|a check)/.test(msg) ? msg : []));
  return { ...Object.fromEntries(counts.map(([, part, count]) => [part, Number(count)])), warnings };
}

describe.skipIf(lacks('envoy'))('a real Envoy', () => {
  test.each([
    ['Envoy ext_proc', /allow_mode_override: true/, 'allow_mode_override'],
    ['Envoy ext_authz over gRPC', /with_request_body:.*/, 'with_request_body'],
    ['Envoy ext_authz over HTTP', /with_request_body:.*/, 'with_request_body'],
  ])('%s with no bodies is warned of once, and counted', async (name, setting, key) => {
    const { url, server } = await changed(name, (text) => text.replace(setting, ''));
    for (let i = 0; i < 3; i++) expect((await send(url, POST)).status).toBe(200);
    await eventually(async () =>
      expect(await blindness(server)).toEqual({
        body: 3,
        client: 0,
        response: 0,
        warnings: [expect.stringContaining(key)],
      }),
    );
  });

  test.each(Object.keys(PROXIES).filter((name) => name.startsWith('Envoy')))(
    '%s is warned of nothing',
    async (name) => {
      const { url, server } = await behind(PROXIES[name], CONFIG, origin);
      await send(url, POST);
      expect(await blindness(server)).toEqual({ body: 0, client: 0, response: 0, warnings: [] });
    },
  );

  test('a listener with no bodies is noticed beside one that has them', async () => {
    const port = await freePort();
    const { url, server } = await changed('Envoy ext_proc', (text) => {
      const [listener] = /^ {4}- address.*?(?=^ {2}clusters)/ms.exec(text);
      return text.replace(listener, listener + listener.replace('8080', port).replace(/allow_mode_override.*/, ''));
    });
    for (const one of [url, `http://127.0.0.1:${port}`]) await send(one, POST);
    await eventually(async () =>
      expect(await blindness(server)).toMatchObject({ body: 1, warnings: [expect.stringContaining('no bodies')] }),
    );
  });

  test("with no source.address, a visitor's X-Forwarded-For is not believed, and the setting is named", async () => {
    const { url, server } = await changed('Envoy ext_proc', (text) =>
      text.replace(/request_attributes.*|use_remote_address.*/g, ''),
    );
    const { json } = await send(url, { headers: { 'x-forwarded-for': '198.51.100.7' } });
    expect(json.headers['credence-tags']).not.toContain('198.51');
    await eventually(async () =>
      expect(await blindness(server)).toMatchObject({
        client: 2,
        response: 0,
        warnings: [expect.stringContaining('source.address')],
      }),
    );
  });

  test('with grpc_health_check, it finds a healthy upstream', async () => {
    const check = '{ timeout: 1s, interval: 1s, unhealthy_threshold: 1, healthy_threshold: 1, grpc_health_check: {} }';
    const more = `      health_checks: [${check}]\n      common_lb_config: { healthy_panic_threshold: { value: 0 } }\n`;
    const { url } = await changed('Envoy ext_proc', (text) => text + more);
    expect((await send(url, POST)).status).toBe(200);
  });
});

test.skipIf(lacks('haproxy'))('a HAProxy that sends no body or client is warned of', async () => {
  const start = (edit) => PROXIES.HAProxy.start((text) => edit(text).replace(/ ip=src| body=\S+/g, ''));
  const { url, server } = await behind({ ...PROXIES.HAProxy, start }, CONFIG, origin);
  await send(url, POST);
  const warnings = [expect.stringContaining('ip=src'), expect.stringContaining('wait-for-body')];
  await eventually(async () => expect(await blindness(server)).toEqual({ body: 1, client: 2, response: 0, warnings }));
});

test('grpc.health.v1 says that a host is serving, until it is told to stop, and its watch holds up no drain', async () => {
  const server = await serve({ ...CONFIG, envoy: { listen: 0 }, serve: { drain_timeout_ms: 3_600_000 } });
  const client = healthClient(server.urls.envoy);
  const seen = [];
  client
    .watch({ service: '' })
    .on('data', ({ status }) => seen.push(status))
    .on('error', () => {});
  await eventually(() => expect(seen).toEqual(['SERVING']));
  server.child.kill('SIGTERM');
  await eventually(() => expect(seen).toEqual(['SERVING', 'NOT_SERVING']));
  expect(await server.exited).toEqual([0, null]);
});
