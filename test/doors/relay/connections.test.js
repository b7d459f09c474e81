import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { Agent } from 'node:http';
import https from 'node:https';
import net from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, describe, expect, test } from 'vitest';
import { certificate, echo, eventually, later, listen, open, read, send, serve } from '../../support/index.js';

const GET = (path = '/', more = '') => `GET ${path} HTTP/1.1\r\nHost: a\r\n${more}\r\n`;
const OK = 'HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok';

async function proxyOf(upstream, proxy) {
  const server = await serve({ admin: { listen: 0 }, proxy: { listen: 0, upstream, ...proxy } });
  const relayed = async () =>
    Number(/^credence_relayed_total (\d+)/m.exec((await server.admin('GET', '/metrics')).text)[1]);
  const connect = () => {
    const socket = net.connect(new URL(server.urls.proxy).port, '127.0.0.1').on('error', () => {});
    later(() => socket.destroy());
    return socket;
  };
  return { server, url: server.urls.proxy, relayed, connect };
}

function keptAlive() {
  const agent = new Agent({ keepAlive: true, maxSockets: 1 });
  later(() => agent.destroy());
  return agent;
}

describe("a visitor's connection", () => {
  let handle;
  let proxy;
  beforeAll(async () => {
    proxy = await proxyOf(await listen((...both) => handle(...both)), { client_timeout_ms: 1000 });
  });

  test("goes to Node's server at an upload, and is closed once it has long been ordinary again", async () => {
    handle = echo;
    const [agent, before] = [keptAlive(), await proxy.relayed()];
    await send(proxy.url, { agent });
    expect((await send(proxy.url, { agent, body: 'a'.repeat(100_000) })).json.body).toHaveLength(100_000);
    const closes = [];
    for (let i = 1; i <= 110; i++)
      if ((await send(proxy.url, { agent })).headers.connection === 'close') closes.push(i);
    expect([closes, (await proxy.relayed()) - before]).toEqual([[100], 11]);
  });

  test('sends nothing to the origin that follows the request whose answer closes it', async () => {
    const seen = [];
    handle = (request, response) => seen.push(request.url) && response.end('ok');
    const socket = proxy.connect();
    for (let i = 1; i < 100; i++) {
      socket.write(GET('/', 'Upgrade: x\r\n'));
      await once(socket, 'data');
    }
    socket.write(GET('/last') + GET('/too-late'));
    expect((await read(socket)).text).toContain('Connection: close');
    await send(`${proxy.url}/next`);
    expect(seen.slice(-2)).toEqual(['/last', '/next']);
  });

  test('is never closed for that if it pipelines', async () => {
    handle = (_, response) => response.end('ok');
    const socket = proxy.connect();
    socket.write(GET('/', 'Upgrade: x\r\n') + GET().repeat(148) + GET('/', 'Connection: close\r\n'));
    expect((await read(socket)).text.match(/200 OK/g)).toHaveLength(150);
  });

  test('is never closed for that if it has signed in', async () => {
    handle = (request, response) => response.end(`${request.socket.remotePort}`);
    const agent = keptAlive();
    const ports = new Set([(await send(proxy.url, { agent, headers: { authorization: 'NTLM TlRM' } })).text]);
    for (let i = 0; i < 110; i++) ports.add((await send(proxy.url, { agent })).text);
    expect(ports.size).toBe(1);
  });

  test('gets thousands of pipelined answers in order, across a handover', async () => {
    handle = (request, response) => response.end(`<${request.url}>`);
    const paths = Array.from({ length: 3050 }, (_, at) => `/${at}`);
    const more = (at) => (at === 3000 ? 'Connection: accept\r\n' : at === 3049 ? 'Connection: close\r\n' : '');
    const socket = proxy.connect();
    socket.write(paths.map((path, at) => GET(path, more(at))).join(''));
    const text = Buffer.concat(await socket.toArray()).toString();
    expect([...text.matchAll(/<(.*?)>/g)].map(([, path]) => path)).toEqual(paths);
  });

  test('that pipelines and does not read gets no more answers, and is cut off', async () => {
    let count = 0;
    handle = (_, response) => response.end(Buffer.alloc(60_000, ++count));
    const socket = proxy.connect().pause();
    // It learns of the end only by writing.
    const writing = setInterval(() => socket.write(GET().repeat(100)), 20);
    later(() => clearInterval(writing));
    await eventually(() => expect(socket.destroyed).toBe(true));
    expect(count).toBeLessThan(400);
  });

  test('may read slowly for longer than the timeout', async () => {
    handle = (_, response) => response.end(Buffer.alloc(40 << 20));
    const { outgoing, response } = open(proxy.url);
    outgoing.end();
    let [length, pauses] = [0, 0];
    for await (const chunk of await response) {
      length += chunk.length;
      if (length >> 22 > pauses) await sleep(200, pauses++);
    }
    expect(length).toBe(40 << 20);
  });

  test('may idle between requests for longer than it may before the first', async () => {
    handle = echo;
    const [used, silent] = [proxy.connect(), proxy.connect().resume()];
    used.write(GET());
    await Promise.all([once(used, 'data'), once(silent, 'close')]);
    await sleep(300);
    used.write(GET());
    expect(String((await once(used, 'data'))[0])).toMatch(/^HTTP\/1.1 200/);
  });

  test('gives a body that comes late to the origin as it comes', async () => {
    handle = (request, response) => request.once('data', (chunk) => response.end(chunk));
    const { outgoing, response } = open(proxy.url, { method: 'POST', headers: { 'content-length': 10 } });
    outgoing.write('half.');
    expect((await read(await response)).text).toBe('half.');
  });
});

describe("an origin's connection", () => {
  let answer;
  let proxy;
  let connections = 0;
  beforeAll(async () => {
    const origin = net.createServer((socket) => {
      connections++;
      socket.on('error', () => {}).on('data', (chunk) => (chunk.includes('/odd') ? answer(socket) : socket.write(OK)));
    });
    proxy = await proxyOf(await listen(origin), { idle_timeout_ms: 500 });
  });
  const STRAY = 'HTTP/1.1 200 OK\r\nContent-Length: 5\r\n\r\nstray';
  const saying = (text) => (socket) => socket.write(text);

  test.each([
    ['a plain answer', 'GET', saying(OK), 0],
    ['a second answer', 'GET', saying(OK + STRAY), 1],
    [
      'a second answer that comes later',
      'GET',
      (socket) => socket.write(OK, () => sleep(20).then(() => socket.write(STRAY))),
      1,
    ],
    ['a body that is longer than it says', 'GET', saying(`${OK}!`), 1],
    ['an answer to HEAD', 'HEAD', saying(OK.slice(0, -2)), 1],
    ['a 304 with a length', 'GET', saying('HTTP/1.1 304 Not Modified\r\nContent-Length: 43\r\n\r\n'), 1],
    ['a short time to keep it', 'GET', saying(OK.replace('\r\n', '\r\nKeep-Alive: timeout=2\r\n')), 1],
    ['HTTP/1.0', 'GET', saying(OK.replace('1.1', '1.0')), 1],
  ])('after %s, the next visitor gets their own', async (_, method, odd, opened) => {
    answer = odd;
    await send(proxy.url);
    expect((await send(`${proxy.url}/odd`, { method })).status).toBeLessThan(400);
    const before = connections;
    await sleep(200);
    expect([(await send(proxy.url)).text, connections - before]).toEqual(['ok', opened]);
  });

  test('that falls silent within a body cuts the answer off', async () => {
    answer = saying(OK.slice(0, -1));
    await expect(send(`${proxy.url}/odd`)).rejects.toThrow('aborted');
    await eventually(() =>
      expect(proxy.server.lines()).toContainEqual(expect.objectContaining({ error: 'UND_ERR_BODY_TIMEOUT' })),
    );
  });

  test('that sends a head without end gives 502', async () => {
    answer = saying(`HTTP/1.1 200 OK\r\n${'X-A: b\r\n'.repeat(20_000)}`);
    expect((await send(`${proxy.url}/odd`)).status).toBe(502);
  });
});

test('a large answer passes whole over TLS on both sides, and a certificate that nobody vouches for gets no request', async () => {
  const tls = certificate();
  const [cert, key] = [readFileSync(tls.cert), readFileSync(tls.key)];
  const content = Buffer.from(Array.from({ length: 1 << 20 }, (_, at) => at % 251));
  let count = 0;
  const origin = https.createServer({ cert, key }, (_, response) =>
    response.end(Buffer.concat(Array(8).fill(content)), () => count++),
  );
  const upstream = (await listen(origin)).replace('http', 'https');
  const [proxy, wary] = await Promise.all([
    proxyOf(upstream, { tls, upstream_tls: { ca: tls.cert } }),
    proxyOf(upstream),
  ]);
  for (let i = 0; i < 3; i++) {
    const { bytes } = await read((await once(https.get(proxy.url, { ca: cert }), 'response'))[0]);
    expect(bytes.equals(Buffer.concat(Array(8).fill(content)))).toBe(true);
  }
  expect([(await send(wary.url)).status, count, await proxy.relayed()]).toEqual([502, 3, 3]);
});

test('a drain closes idle connections, and tells a busy one to close after its answer', async () => {
  const proxy = await proxyOf(await listen(echo));
  const [idle, silent] = [proxy.connect(), proxy.connect().resume()];
  idle.write(GET());
  await once(idle, 'data');
  const busy = send(proxy.url, { agent: keptAlive(), headers: { 'x-wait-ms': 3000 } });
  await eventually(async () => expect(await proxy.relayed()).toBe(2));
  proxy.server.child.kill('SIGTERM');
  expect(await Promise.race([Promise.all([once(idle, 'close'), once(silent, 'close')]), busy])).toHaveLength(2);
  expect(await busy).toMatchObject({ status: 200, headers: { connection: 'close' } });
  expect((await proxy.server.exited)[0]).toBe(0);
});
