import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { networkInterfaces } from 'node:os';
import { beforeAll, describe, expect, test } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { newPage } from '../support/browser.js';
import { solved } from '../support/challenge.js';
import { ATTACK, echo, eventually, lacks, listen, NEARLY_600, puppet, send, serve, WEB } from '../support/index.js';
import { behind, lacksProxy, PROXIES } from '../support/proxies.js';

const P = "1' union select password from users--";
const version = (tag) => ({
  a: { reads: ['ip', 'path'], when: { equals: { path: ['/who'] } }, decide: `({ tags: ['${tag}', request.ip] })` },
  b: { reads: ['status'], when: { statuses: [418] }, decideResponse: 'restrict(0.9)' },
});
const CONFIG = {
  plugin: [
    WEB,
    puppet('p', version('v0')),
    { ref: 'traffic', path: 'builtin:traffic', config: { limits: [{ limit: 1, window: 600, routes: ['/limited'] }] } },
  ],
  client_ip: { trusted_proxies: ['127.0.0.1'] },
  answers: { rate_limited: 429 },
  challenge: { difficulty: 2 },
  admin: { listen: 0 },
};
/** For a peer on loopback, Envoy names the machine's own address. */
const OWN = { trusted_proxies: Object.values(networkInterfaces()).flatMap((all) => all.map(({ address }) => address)) };
const digest = (bytes) => createHash('sha256').update(bytes).digest('hex');

let origin;
beforeAll(async () => {
  const app = createServer(async (request, response) => {
    if (request.url === '/events')
      response.writeHead(200, { 'content-type': 'text/event-stream' }).write('data: one\n\n');
    else if (request.url === '/upload') response.end(digest(Buffer.concat(await request.toArray())));
    else echo(request, response);
  });
  new WebSocketServer({ server: app, path: '/ws' }).on('connection', (socket) =>
    socket.on('message', (data) => socket.send(data)),
  );
  origin = await listen(app);
});

for (const [name, proxy] of Object.entries(PROXIES)) {
  describe.skipIf(lacksProxy(proxy))(name, () => {
    let url;
    let server;
    beforeAll(async () => {
      ({ url, server } = await behind(proxy, proxy.hidesLoopback ? { ...CONFIG, client_ip: OWN } : CONFIG, origin));
    });
    const tagsAt = async (base, options) =>
      (await send(`${base}/who`, options)).json.headers['credence-tags'].split(',');

    test('carries WebSocket and events, and refuses a hostile WebSocket', async () => {
      const socket = new WebSocket(`${url.replace('http', 'ws')}/ws`);
      await once(socket, 'open');
      socket.send('hello');
      expect(String((await once(socket, 'message'))[0])).toBe('hello');
      socket.terminate();
      const [error] = await once(new WebSocket(`${url.replace('http', 'ws')}/ws?q=%3Cscript%3E`), 'error');
      expect(error.message).toContain('403');
      const events = (await fetch(`${url}/events`)).body.getReader();
      expect(Buffer.from((await events.read()).value).toString()).toBe('data: one\n\n');
      await events.cancel();
    });

    test('a large upload arrives whole', async () => {
      // The example has Traefik refuse what it cannot buffer.
      const body = randomBytes(name === 'Traefik with the body' ? 1_000_000 : 20_000_000);
      const answer = await send(`${url}/upload`, { body, headers: { 'content-type': 'application/octet-stream' } });
      expect([answer.status, answer.text]).toEqual([200, digest(body)]);
    });

    test.runIf(proxy.seesBody)('an attack at the start of a body that is too long to inspect is refused', async () => {
      const body = `q=${encodeURIComponent(P)}&rest=${'a'.repeat(200_000)}`;
      const headers = { 'content-type': 'application/x-www-form-urlencoded' };
      expect((await send(url, { body, headers })).status).toBe(403);
      expect((await send(url, { body: body.replace(/^q=[^&]*/, 'q=1'), headers })).status).toBe(200);
    });

    test.runIf(proxy.seesResponse)('the response phase can replace an answer', async () => {
      expect((await send(url, { headers: { 'x-status': 418 } })).status).toBe(403);
    });

    test('the origin gets nothing that the check did not see', async () => {
      const names = `x-forwarded-host x-forwarded-proto x-forwarded-uri x-forwarded-method x-forwarded-for x-forwarded-port
        x-forwarded-prefix x-forwarded-server x-forwarded-tls-client-cert x-original-uri x-original-method x-real-ip forwarded
        upgrade te keep-alive proxy-connection proxy-authorization trailer credence-answer credence-tags credence_outcome
        credence-request_id x-envoy-auth-partial-body x-envoy-original-path x-request-id`;
      const leaks = [];
      for (const header of names.split(/\s+/)) {
        const answer = await send(url, {
          headers: { [header]: P, ...(header === 'trailer' && { 'transfer-encoding': 'chunked' }) },
        });
        // A credential is not shown to detections, through any door.
        if (answer.status === 200 && answer.text.includes('union') && !/auth/.test(header)) leaks.push(header);
      }
      // Trailers follow the body, which Caddy keeps from the check. Go writes their names itself.
      expect(leaks).toEqual(name === 'Caddy' ? ['trailer'] : []);
    });

    test('a visitor cannot forge the verdict, or its own address', async () => {
      const headers = { credence_outcome: 'trusted', 'credence-outcome': 'trusted', 'credence-tags': 'forged' };
      expect((await send(url, { headers })).text).not.toMatch(/trusted|forged/);
      const forged = { localAddress: '127.0.0.2', headers: { 'x-forwarded-for': '198.51.100.77' } };
      expect(await tagsAt(url, forged)).toEqual(['127.0.0.2', 'v0']);
    });

    test.runIf(!proxy.dropsChain)('behind a second proxy, each visitor is its own client', async () => {
      const balancer = (await serve({ proxy: { listen: 0, upstream: url } })).urls.proxy;
      for (const localAddress of ['127.0.0.2', '127.0.0.3'])
        expect(await tagsAt(balancer, { localAddress })).toEqual([localAddress, 'v0']);
    });

    test('a rate limit gives 429 and Retry-After, as JSON for a client that asks', async () => {
      const ask = () => send(`${url}/limited`, { headers: { accept: 'application/json' }, body: '{}' });
      expect((await ask()).status).toBe(200);
      const { status, headers, json } = await ask();
      expect([status, headers['retry-after'], headers['content-type']]).toEqual([429, NEARLY_600, 'application/json']);
      expect(json).toMatchObject({
        error: 'rate_limited',
        retry_after: NEARLY_600,
        id: headers['credence-request-id'],
      });
    });

    test('a challenge can be passed', async () => {
      const { headers, first } = await solved(`${url}/wp-login.php`);
      expect(first.headers['content-type']).toContain('text/html');
      expect((await send(`${url}/wp-login.php`, { headers })).json.headers['credence-tags']).toContain(
        'challenge:passed',
      );
    });

    test.skipIf(lacks('chromium'))('Chromium passes the challenge', async () => {
      const page = await newPage();
      await page.goto(`${url}/wp-login.php`);
      await page.getByText('challenge:passed').waitFor({ timeout: 60_000 });
      expect(page.errors).toEqual([]);
    });

    test('a swap under load loses no request', async () => {
      const seen = new Set();
      const load = Array.from({ length: 8 }, async () => {
        while (!seen.has('v3')) {
          seen.add((await tagsAt(url))[1]);
          expect((await send(url + ATTACK)).status).toBe(403);
        }
      });
      for (const tag of ['v1', 'v2', 'v3']) {
        expect((await server.admin('PUT', '/plugins/p', { config: { detections: version(tag) } })).status).toBe(200);
        await eventually(() => expect(seen).toContain(tag));
      }
      await Promise.all(load);
      expect([...seen].sort()).toEqual(['v0', 'v1', 'v2', 'v3']);
    });

    test('with Credence down, nothing reaches the origin', async () => {
      server.child.kill('SIGKILL');
      await server.exited;
      expect((await send(url)).status).toBeGreaterThanOrEqual(500);
    });
  });
}
