import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import https from 'node:https';
import { connect } from 'node:net';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { brotliCompressSync, gzipSync } from 'node:zlib';
import { beforeAll, describe, expect, test } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import {
  ATTACK,
  certificate,
  echo,
  eventually,
  freePort,
  later,
  listen,
  open,
  puppet,
  read,
  send,
  serve,
  WEB,
} from '../support/index.js';

let handle = echo;
let upstream;
let server;
let url;
const answerWith = (handler) => {
  handle = handler;
  later(() => {
    handle = echo;
  });
};
const proxyFor = async (more = {}, proxy = {}, options) =>
  serve({ plugin: [WEB], ...more, proxy: { listen: 0, upstream, ...proxy } }, options);
const JSON_TYPE = { 'content-type': 'application/json' };

async function raw(target, text) {
  const socket = connect(new URL(target).port, '127.0.0.1');
  socket.write(text);
  return Buffer.concat(await socket.toArray()).toString();
}

beforeAll(async () => {
  const origin = createServer((request, response) => handle(request, response));
  new WebSocketServer({ server: origin, path: '/ws' }).on('connection', (socket) =>
    socket.on('message', (data) => socket.send(data)),
  );
  upstream = await listen(origin);
  const phases = {
    a: {
      reads: ['status'],
      when: { statuses: [418] },
      decideResponse: 'restrict(0.9)',
      feedback: 'log.info(verdict.outcome)',
    },
  };
  const resource = [
    { routes: ['/{*rest}'], plugins: ['web', 'p'] },
    { routes: ['/unread'], plugins: ['p'] },
  ];
  server = await proxyFor({ plugin: [WEB, puppet('p', phases)], resource, admin: { listen: 0 } });
  url = server.urls.proxy;
});

const lineOf = (id, on = server) =>
  eventually(() => on.lines().find((line) => line.msg === 'verdict' && line.id === id) ?? expect.fail('not logged'));

describe('headers', () => {
  test("the origin gets the verdict, and none of the client's claims or hop-by-hop headers", async () => {
    const claims = {
      'credence-outcome': 'trusted',
      credence_score: '0',
      'x-forwarded-for': '192.0.2.1',
      forwarded: 'for=192.0.2.1',
      'x-original-uri': '/.env',
    };
    const hops = {
      connection: 'close, x-hop, credence-outcome',
      'x-hop': '1',
      te: 'trailers',
      'keep-alive': 'timeout=5',
    };
    const { json } = await send(`${url}/wp-login.php?a=%2F`, {
      headers: { host: 'example.com', 'x-kept': 'é', ...claims, ...hops },
    });
    expect(json.url).toBe('/wp-login.php?a=%2F');
    expect(json.headers).toEqual({
      host: 'example.com',
      connection: 'keep-alive',
      'x-kept': 'é',
      'credence-outcome': 'suspected',
      'credence-score': '0.625',
      'credence-tags': 'probe,probe:admin',
      'credence-request-id': expect.stringMatching(/^[0-9a-f]{26}$/),
      'x-forwarded-for': '127.0.0.1',
      'x-forwarded-proto': 'http',
      'x-forwarded-host': 'example.com',
    });
  });

  test("behind a trusted proxy the chain is extended, and a plugin's tags stay text", async () => {
    const plugin = [
      puppet('p', {
        a: { reads: ['ip', 'scheme'], decide: "({ tags: [request.ip, request.scheme, 'z\\r\\nX: é,'] })" },
      }),
    ];
    const { urls } = await proxyFor({ plugin, client_ip: { trusted_proxies: ['127.0.0.1', '198.51.100.2'] } });
    const { json } = await send(urls.proxy, {
      headers: { 'x-forwarded-for': '192.0.2.1, 198.51.100.2', 'x-forwarded-proto': 'https' },
    });
    expect(json.headers).toMatchObject({
      'x-forwarded-for': '192.0.2.1, 198.51.100.2, 127.0.0.1',
      'x-forwarded-proto': 'https',
      'credence-tags': '192.0.2.1,https,z%0D%0AX:%20%C3%A9%2C',
    });
  });

  test('a response keeps its cookies and compression, and loses its hop-by-hop headers', async () => {
    const bytes = brotliCompressSync('<script>');
    answerWith((_, response) =>
      response
        .writeHead(201, { 'set-cookie': ['a=1', 'b=2'], 'content-encoding': 'br', connection: 'x-hop', 'x-hop': '1' })
        .end(bytes),
    );
    const answer = await send(url);
    expect(answer).toMatchObject({ status: 201, bytes, headers: { 'set-cookie': ['a=1', 'b=2'] } });
    expect(answer.headers['x-hop']).toBeUndefined();
  });

  test('a second copy of a header hides nothing, and ambiguous requests are refused', async () => {
    const statusOf = async (head) => (await raw(url, `${head}\r\nConnection: close\r\n\r\n`)).slice(9, 12);
    expect(await statusOf('GET / HTTP/1.1\r\nHost: a\r\nUser-Agent: a\r\nUser-Agent: sqlmap')).toBe('403');
    expect(await statusOf('GET http://a/.env HTTP/1.1\r\nHost: b')).toBe('403');
    expect(await statusOf('GET / HTTP/1.1\r\nHost: a\r\nHost: b')).toBe('400');
    expect(await statusOf('POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 1\r\nTransfer-Encoding: chunked')).toBe('400');
    expect(await statusOf(`GET / HTTP/1.1\r\nHost: a${'\r\nx: 1'.repeat(2500)}`)).toBe('431');
  });
});

test('a block page has an id, and its log line explains it alone, without secrets', async () => {
  const headers = { accept: 'text/html', authorization: 'Bearer hunter2', cookie: 's=hunter2' };
  const answer = await send(`${url}/<b>?token=hunter2&hunter2&id=1+or+1=1`, { headers, body: 'password=hunter2' });
  const id = answer.headers['credence-request-id'];
  expect([answer.status, answer.text.includes(id), answer.text.includes('<b>')]).toEqual([403, true, false]);
  expect(await lineOf(id)).toMatchObject({
    outcome: 'restricted',
    client: '127.0.0.1',
    method: 'POST',
    path: '/<b>',
    query: 'token&&id',
    thresholds: { restrict: 0.8 },
    votes: [
      { plugin: 'web', detection: 'sqli', decision: { restricted: 0.8 }, weight: 1, version: expect.any(String) },
    ],
  });
  expect(server.output).not.toContain('hunter2');
});

test('the response phase can replace the response, and feedback sees that', async () => {
  expect(await send(url, { headers: { 'x-status': 418 } })).toMatchObject({
    status: 403,
    text: expect.stringContaining('blocked'),
  });
  await eventually(() =>
    expect(server.lines()).toContainEqual(expect.objectContaining({ plugin: 'p', text: 'restricted' })),
  );
});

test('a response phase that waits for I/O holds the response whole, with or without a body', async () => {
  const lookup = await listen(echo);
  const http = [new URL(lookup).host];
  const slow = {
    a: { http, reads: ['status'], decideResponse: `(http.fetch('${lookup}'), restrict(+(response.status === 418)))` },
  };
  const { urls } = await proxyFor({
    plugin: [puppet('p', slow, { permissions: { http }, limits: { http_timeout_ms: 30_000 } })],
  });
  const body = 'x'.repeat(500_000);
  expect((await send(urls.proxy, { body })).json.body).toBe(body);
  for (const [options, status] of [
    [{ method: 'HEAD' }, 200],
    [{ headers: { 'x-status': 204 } }, 204],
    [{ headers: { 'x-status': 418 } }, 403],
  ]) {
    expect((await send(urls.proxy, options)).status).toBe(status);
  }
});

describe('streams', () => {
  test('a WebSocket echoes, idles past the client timeout, and echoes again', async () => {
    const { urls } = await proxyFor({}, { client_timeout_ms: 500 });
    const socket = new WebSocket(`${urls.proxy.replace('http', 'ws')}/ws`);
    await once(socket, 'open');
    for (const text of ['one', 'two']) {
      socket.send(text);
      expect(String(await once(socket, 'message').then(([data]) => data))).toBe(text);
      await new Promise((resolve) => setTimeout(resolve, 800));
    }
    socket.close();
    await once(socket, 'close');
  });

  test.each([
    [`/ws${ATTACK.slice(1)}`, 403],
    ['/elsewhere', 400],
  ])('an upgrade to %s is answered %i', async (path, status) => {
    const [error] = await once(new WebSocket(url.replace('http', 'ws') + path), 'error');
    expect(error.message).toContain(status);
  });

  test('an offer of h2c opens no tunnel, and its body is inspected and delivered', async () => {
    const headers = { connection: 'upgrade', upgrade: 'h2c' };
    expect((await send(url, { headers, body: 'a=1' })).json).toMatchObject({
      body: 'a=1',
      headers: expect.not.objectContaining({ upgrade: 'h2c' }),
    });
    expect((await send(url, { headers, body: 'a=<script>' })).status).toBe(403);
  });

  test("server-sent events' headers and each event arrive at once, and leaving ends the origin's stream", async () => {
    let stream;
    answerWith((_, response) => {
      stream = response.writeHead(200, { 'content-type': 'text/event-stream' });
      response.flushHeaders();
    });
    const { outgoing, response } = open(url);
    outgoing.end();
    const events = await response;
    for (const event of ['data: 1\n\n', 'data: 2\n\n']) {
      stream.write(event);
      expect(String((await once(events, 'data'))[0])).toBe(event);
    }
    outgoing.destroy();
    await once(stream, 'close');
  });

  test('a client that does not read holds the origin back', async () => {
    let written = 0;
    let stalled = false;
    const chunk = Buffer.alloc(1 << 20);
    answerWith(async (_, response) => {
      while (written < 256 && !response.destroyed) {
        written++;
        const timer = setTimeout(() => (stalled = true), 500);
        if (!response.write(chunk)) await once(response, 'drain');
        clearTimeout(timer);
      }
      response.end();
    });
    const { outgoing, response } = open(url);
    outgoing.end();
    const download = await response;
    await eventually(() => expect(stalled).toBe(true));
    expect(written).toBeLessThan(128);
    let size = 0;
    for await (const part of download) size += part.length;
    expect(size).toBe(256 << 20);
  });
});

describe('bodies', () => {
  const digesting = (request, response) => {
    const hash = createHash('sha256');
    request
      .on('data', (chunk) => hash.update(chunk))
      .on('end', () => response.end(`${hash.digest('hex')} ${request.headers['credence-request-id']}`));
  };
  async function upload(megabytes) {
    const chunk = randomBytes(1 << 20);
    const hash = createHash('sha256');
    for (let i = 0; i < megabytes; i++) hash.update(chunk);
    const { outgoing, response } = open(url, { method: 'PUT', headers: { 'content-length': megabytes << 20 } });
    await pipeline(Readable.from(Array(megabytes).fill(chunk)), outgoing);
    const [digest, id] = (await read(await response)).text.split(' ');
    expect(digest).toBe(hash.digest('hex'));
    expect((await lineOf(id)).body).toBe('partial');
  }

  test('200 MB, and twelve times 12 MB at once, arrive intact with a prefix inspected', async () => {
    answerWith(digesting);
    await upload(200);
    await Promise.all(Array.from({ length: 12 }, () => upload(12)));
  });

  test('an upload that is cancelled midway is cancelled at the origin', async () => {
    let incoming;
    answerWith((request) => (incoming = request.resume()));
    const { outgoing } = open(url, { method: 'PUT', headers: { 'content-length': 1e8 } });
    outgoing.write(Buffer.alloc(1e6));
    await eventually(() => expect(incoming).toBeDefined());
    outgoing.destroy();
    await eventually(() => expect([incoming.destroyed, incoming.complete]).toEqual([true, false]));
  });

  test('an answer that comes before the end of an upload reaches the client, which is still sending', async () => {
    answerWith((_, response) => response.writeHead(413).end('too large'));
    for (let i = 0; i < 5; i++)
      expect(await send(url, { body: Buffer.alloc(8 << 20), headers: { connection: 'keep-alive' } })).toMatchObject({
        status: 413,
        text: 'too large',
      });
  });

  test('a gzip body is inspected as text, and passed on as it came', async () => {
    const headers = { ...JSON_TYPE, 'content-encoding': 'gzip' };
    expect((await send(url, { headers, body: gzipSync('{"q":"<script>"}') })).status).toBe(403);
    answerWith((request, response) => request.pipe(response));
    expect((await send(url, { headers, body: gzipSync('{"q":1}') })).bytes).toEqual(gzipSync('{"q":1}'));
  });

  test('a DELETE with no body, an empty chunked POST, and a body sent in pieces all work', async () => {
    expect((await send(url, { method: 'DELETE' })).json.method).toBe('DELETE');
    expect(
      await raw(url, 'POST / HTTP/1.1\r\nHost: a\r\nConnection: close\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n'),
    ).toContain('"body":""');
    const { outgoing, response } = open(url, {
      method: 'POST',
      headers: { 'content-length': 10, expect: '100-continue' },
    });
    await once(outgoing, 'continue');
    outgoing.write('q=<scr', () => setTimeout(() => outgoing.end('ipt>'), 400));
    expect((await response).statusCode).toBe(403);
  });

  test.each([
    ['a POST with no length', '/', {}],
    ['a slow body that no detection reads', '/unread', { 'content-length': 100 }],
  ])('%s reaches the origin while it is still open', async (_, path, headers) => {
    const { urls } = await proxyFor({
      inspect: { body_timeout_ms: 600_000 },
      resource: [{ routes: ['/'], plugins: ['web'] }],
    });
    answerWith((request, response) => request.once('data', (chunk) => response.write(chunk)));
    const { outgoing, response } = open(urls.proxy + path, { method: 'POST', headers });
    outgoing.write('start');
    expect(String((await once(await response, 'data'))[0])).toBe('start');
    outgoing.destroy();
  });

  test('the operator can refuse what could not be inspected whole', async () => {
    const { urls } = await proxyFor({ inspect: { body_kb: 1, on_partial_body: 'refuse' } });
    const statusOf = async (size) =>
      (await send(urls.proxy, { body: 'x'.repeat(size), headers: { connection: 'keep-alive' } })).status;
    expect([await statusOf(1024), await statusOf(1025), await statusOf(3e6)]).toEqual([200, 413, 413]);
  });
});

describe('trouble', () => {
  test('a dead origin gives 502, a slow one 504, and one that dies midway cuts the response', async () => {
    const dead = await proxyFor({}, { upstream: `http://127.0.0.1:${await freePort()}` });
    expect([(await send(dead.urls.proxy)).status, (await send(dead.urls.proxy, { body: 'a' })).status]).toEqual([
      502, 502,
    ]);
    answerWith((request, response) => request.url === '/cut' && response.write('some', () => response.destroy()));
    expect((await send((await proxyFor({}, { response_timeout_ms: 100 })).urls.proxy)).status).toBe(504);
    await expect(send(`${url}/cut`)).rejects.toThrow();
  });

  test('connections to the origin are reused, and only a safe request is retried when one breaks', async () => {
    const sockets = new Set();
    let breaks = 0;
    answerWith((request, response) =>
      breaks-- > 0 ? request.socket.destroy() : sockets.add(request.socket) && response.end(),
    );
    const { urls } = await proxyFor();
    for (let i = 0; i < 10; i++) await send(urls.proxy);
    expect(sockets.size).toBeLessThanOrEqual(2);
    for (const [method, status] of [
      ['GET', 200],
      ['POST', 502],
    ]) {
      breaks = 1;
      expect((await send(urls.proxy, { method })).status).toBe(status);
    }
  });

  test('silent clients are cut off, and one that waits for the origin is not', async () => {
    const { urls } = await proxyFor({ inspect: { body_timeout_ms: 100 } }, { client_timeout_ms: 400 });
    for (const text of ['', 'GET / HTTP/1.1\r\nHost:', 'POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 9\r\n\r\nab']) {
      expect(await raw(urls.proxy, text)).not.toContain('200');
    }
    answerWith((_, response) => setTimeout(() => response.end('worth it'), 1300));
    expect((await send(urls.proxy)).text).toBe('worth it');
  });

  test.each([
    ['refuse', 503],
    ['pass', 200],
  ])('with a full queue of bodies and action = "%s", another body gets %i', async (action, status) => {
    const { urls } = await proxyFor({ overload: { max_pending: 1, action }, inspect: { body_timeout_ms: 600_000 } });
    const slow = open(urls.proxy, { method: 'POST', headers: { 'content-length': 9, expect: '100-continue' } });
    await once(slow.outgoing, 'continue');
    expect((await send(urls.proxy, { body: 'q=<script>' })).status).toBe(status);
    expect([(await send(urls.proxy)).status, (await send(urls.proxy + ATTACK)).status]).toEqual([200, 403]);
    slow.outgoing.destroy();
    await eventually(async () => expect((await send(urls.proxy, { body: 'q=<script>' })).status).toBe(403));
  });

  test.each([1, 2])('with %i workers, SIGTERM lets a request finish, and then exits with 0', async (workers) => {
    const own = await proxyFor({ admin: { listen: 0 } }, { workers });
    let held;
    answerWith((_, response) => (held = response));
    const pending = send(own.urls.proxy, { headers: { connection: 'keep-alive' } });
    await eventually(() => expect(held).toBeDefined());
    own.child.kill('SIGTERM');
    await eventually(async () => expect((await send(`${own.urls.admin}/ready`)).status).toBe(503));
    held.end('done');
    expect((await pending).text).toBe('done');
    expect(await own.exited).toEqual([0, null]);
    await eventually(() => expect(own.lines().filter(({ msg }) => msg === 'verdict')).toHaveLength(1));
  });
});

test("TLS works on both sides, and the origin's name is checked whatever the Host", async () => {
  const tls = certificate();
  const pair = { cert: readFileSync(tls.cert), key: readFileSync(tls.key) };
  const secure = (await listen(https.createServer(pair, echo))).replace('http', 'https');
  const { urls } = await proxyFor({}, { tls, upstream: secure }, { env: { NODE_EXTRA_CA_CERTS: tls.cert } });
  const [response] = await once(
    https.get(urls.proxy, { ca: pair.cert, servername: 'localhost', headers: { host: 'shop.example' } }),
    'response',
  );
  expect((await read(response)).json.headers).toMatchObject({ host: 'shop.example', 'x-forwarded-proto': 'https' });
});

describe('unusual but legal', () => {
  const NAME = Buffer.from('résumé').toString('latin1');
  test.each([
    [
      'a file name past ASCII',
      `200 OK\r\nContent-Length: 0\r\nContent-Disposition: inline; filename="${NAME}"`,
      'résumé',
    ],
    ['such a header before a stream', `200 OK\r\nTransfer-Encoding: chunked\r\nX-Name: ${NAME}`, 'résumé'],
    ['a 304 with a length', '304 Not Modified\r\nContent-Length: 100', '304 Not Modified'],
  ])('%s reaches the visitor', async (_, head, expected) => {
    answerWith(({ socket }) => {
      socket.write(`HTTP/1.1 ${head}\r\n\r\n`, 'latin1');
      setTimeout(() => socket.end(head.includes('chunked') ? '0\r\n\r\n' : ''), 50);
    });
    expect(await raw(url, 'GET / HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n')).toContain(expected);
  });

  test.each(['/', '/unread'])('a POST to %s that waits to hear from the origin first goes both ways', async (path) => {
    answerWith((request, response) => {
      response.write(`hello ${request.headers.host} ${request.headers['credence-outcome']}`);
      request.pipe(response);
    });
    const socket = connect(new URL(url).port, '127.0.0.1');
    socket.write(`POST ${path} HTTP/1.1\r\nHost: a\r\nConnection: close\r\nTransfer-Encoding: chunked\r\n\r\n`);
    let text = '';
    socket.on('data', (chunk) => {
      text += chunk;
    });
    await eventually(() => expect(text).toContain('hello a accepted'));
    socket.write('5\r\nlater\r\n0\r\n\r\n');
    await once(socket, 'close');
    expect(text).toMatch(/later\r\n0\r\n\r\n$/);
  });

  test("such a POST checks a TLS origin's own name, whatever the Host", async () => {
    const tls = certificate();
    const pair = { cert: readFileSync(tls.cert), key: readFileSync(tls.key) };
    const secure = await listen(https.createServer(pair, ({ headers }, response) => response.end(headers.host)));
    const upstream = secure.replace('http', 'https');
    const answer = async (env) => {
      const { urls } = await proxyFor({}, { upstream }, { env });
      const { outgoing, response } = open(urls.proxy, { method: 'POST', headers: { host: 'shop.example' } });
      outgoing.flushHeaders();
      const result = await read(await response);
      outgoing.destroy();
      return result;
    };
    expect(await answer({ NODE_EXTRA_CA_CERTS: tls.cert })).toMatchObject({ status: 200, text: 'shop.example' });
    expect((await answer({})).status).toBe(502);
  });

  test('such a POST gets 502 from a dead origin, and 504 from a silent one', async () => {
    const head = 'POST / HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\n';
    const dead = await proxyFor({}, { upstream: `http://127.0.0.1:${await freePort()}` });
    expect(await raw(dead.urls.proxy, head)).toContain('502 Bad Gateway');
    answerWith(() => {});
    expect(await raw((await proxyFor({}, { response_timeout_ms: 300 })).urls.proxy, head)).toContain('504');
  });
});

test.each([
  '/x;jsessionid=hunter2',
  '/x#access_token=hunter2',
  '/x?hunter2abc==',
  '/reset/hunter2%2Fb',
  '/reset;v=1/hunter2',
])('neither the log nor the record has the secret in %s', async (path) => {
  const resource = [{ routes: ['/{*rest}', '/reset/{token}'], plugins: ['web'] }];
  const on = await proxyFor({ resource, admin: { listen: 0 } });
  const answer = await raw(
    on.urls.proxy,
    `GET ${path} HTTP/1.1\r\nHost: a\r\nX-A: <script>\r\nConnection: close\r\n\r\n`,
  );
  const [, id] = /Request id: (\w+)/.exec(answer);
  const kept = [await lineOf(id, on), (await on.admin('GET', `/verdicts/${id}`)).json];
  expect(kept).toMatchObject([{ id }, { id }]);
  expect(JSON.stringify(kept)).not.toContain('hunter2');
});
