import { once } from 'node:events';
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { Agent, createServer } from 'node:http';
import http2 from 'node:http2';
import https from 'node:https';
import net from 'node:net';
import tls from 'node:tls';
import { gzipSync } from 'node:zlib';
import express from 'express';
import ntlm from 'express-ntlm';
import httpntlm from 'httpntlm';
import { describe, expect, test } from 'vitest';
import { loadConfig } from '../../host/config/load.js';
import {
  ATTACK,
  certificate,
  echo,
  eventually,
  folder,
  later,
  listen,
  open,
  read,
  send,
  serve,
  WEB,
} from '../support/index.js';

const proxyOf = async (proxy, more) => (await serve({ ...more, proxy: { listen: 0, ...proxy } })).urls.proxy;
const pem = ({ cert, key }) => ({ cert: readFileSync(cert), key: readFileSync(key) });

describe('a connection that has carried NTLM', () => {
  const app = () =>
    listen(
      express()
        .use(ntlm())
        .use((request, response) => response.end(request.ntlm.UserName)),
    );
  const visitor = (url, headers) => {
    const agent = new Agent({ keepAlive: true, maxSockets: 1 });
    later(() => agent.destroy());
    return (more) => send(url, { agent, headers: { ...headers, ...more } });
  };
  async function signIn(ask, username) {
    const user = { username, password: 'x', domain: '', workstation: '' };
    const second = (await ask({ authorization: httpntlm.ntlm.createType1Message(user) })).headers['www-authenticate'];
    const message = httpntlm.ntlm.parseType2Message(second, (error) => expect(error).toBeFalsy());
    return (await ask({ authorization: httpntlm.ntlm.createType3Message(message, user) })).text;
  }

  test("serves no other visitor, and stays its own visitor's", async () => {
    const url = await proxyOf({ upstream: await app() });
    const [alice, bob] = [visitor(url), visitor(url)];
    expect(await signIn(alice, 'alice')).toBe('alice');
    expect((await bob()).status).toBe(401);
    expect(await signIn(bob, 'bob')).toBe('bob');
    expect([(await alice()).text, (await bob()).text, (await send(url)).status]).toEqual(['alice', 'bob', 401]);
  });

  test('serves no other client of a proxy in front that shares its connection', async () => {
    const url = await proxyOf({ upstream: await app() }, { client_ip: { trusted_proxies: ['127.0.0.1'] } });
    const shared = visitor(url);
    const from = (address) => (more) => shared({ ...more, 'x-forwarded-for': address });
    expect(await signIn(from('192.0.2.1'), 'alice')).toBe('alice');
    expect([(await from('192.0.2.2')()).status, (await from('192.0.2.1')()).text]).toEqual([401, 'alice']);
  });

  test.each(['Negotiate YII=', 'ntlm TlRM'])('is closed with that of its visitor, for %s', async (authorization) => {
    let closed;
    const upstream = await listen((request, response) => {
      closed = once(request.socket, 'close').then(() => 'closed');
      response.end();
    });
    await send(await proxyOf({ upstream }), { headers: { authorization } });
    expect(await closed).toBe('closed');
  });
});

describe('an odd answer of the origin', () => {
  /** An origin that answers each request with these pieces, a few milliseconds apart. */
  async function answering(...pieces) {
    const origin = net.createServer((socket) => {
      later(() => socket.destroy());
      socket.setNoDelay().on('error', () => {});
      socket.on('data', async () => {
        for (const piece of pieces)
          await new Promise((done) => socket.write(piece, 'latin1', () => setTimeout(done, 3)));
      });
    });
    return proxyOf({ upstream: await listen(origin) });
  }
  const OK = 'HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok';
  const CONTINUE = 'HTTP/1.1 100 Continue\r\n\r\n';

  test.each([
    ['in one piece', [CONTINUE + CONTINUE + OK]],
    ['byte by byte', [...(CONTINUE + OK)]],
  ])('100 Continue that nobody asked for, %s, is passed over', async (_, pieces) => {
    const url = await answering(...pieces);
    for (const _again of [1, 2]) expect(await send(url)).toMatchObject({ status: 200, text: 'ok' });
  });

  test('103 is relayed before the final answer', async () => {
    const url = await answering('HTTP/1.1 103 Early Hints\r\nLink: </a.css>; rel=preload\r\n\r\n', OK);
    const { outgoing, response } = open(url);
    const [hints] = await once(outgoing.end(), 'information');
    expect(hints).toMatchObject({ statusCode: 103, headers: { link: '</a.css>; rel=preload' } });
    expect((await read(await response)).text).toBe('ok');
  });

  test.each(['', 'hello'])('204 with a length and the body "%s" is a 204', async (body) => {
    const url = await answering(`HTTP/1.1 204 No Content\r\nContent-Length: 5\r\n\r\n${body}`);
    for (const _again of [1, 2]) {
      const { status, headers } = await send(url);
      expect([status, headers['content-length']]).toEqual([204, undefined]);
    }
  });

  test('a transfer coding is undone, and an unknown one is 502', async () => {
    const packed = gzipSync('hello'.repeat(100_000)).toString('latin1');
    const chunked = (coding) =>
      `HTTP/1.1 200 OK\r\nTransfer-Encoding: ${coding}, chunked\r\n\r\n${packed.length.toString(16)}\r\n${packed}\r\n0\r\n\r\n`;
    expect((await send(await answering(chunked('gzip')))).text).toBe('hello'.repeat(100_000));
    expect((await send(await answering(chunked('compress')))).status).toBe(502);
  });

  test('a control character in a header becomes a space, and one in the body stays', async () => {
    const url = await answering('HTTP/1.1 200 OK\r\nSet-Cookie: a=b\x01c\r\nContent-Length: 1\r\n\r\n\x01');
    expect(await send(url)).toMatchObject({ status: 200, headers: { 'set-cookie': ['a=b c'] }, text: '\x01' });
  });

  test('what is no HTTP is 502', async () => {
    expect((await send(await answering('SSH-2.0-OpenSSH\r\n'))).status).toBe(502);
  });
});

test('OPTIONS * reaches the origin, and GET * does not', async () => {
  const url = await proxyOf({ upstream: await listen(echo) }, { plugin: [WEB] });
  expect((await send(url, { method: 'OPTIONS', path: '*' })).json).toMatchObject({ method: 'OPTIONS', url: '*' });
  expect((await send(url, { path: '*' })).status).toBe(400);
});

test('origins are chosen by host and path, and may be Unix sockets', async () => {
  const named = (name) => (_, response) => response.end(name);
  const socket = folder()('app.sock');
  const local = createServer(named('socket')).listen(socket);
  later(() => local.close().closeAllConnections());
  const origin = [
    { routes: ['/api/{*rest}'], upstream: await listen(named('api')) },
    { hosts: ['*.blog.example'], upstream: await listen(named('blog')) },
    { hosts: ['shop.example'], upstream: `unix:${socket}` },
  ];
  const url = await proxyOf({ origin });
  const at = async (host, path) => {
    const { status, text } = await send(url + path, { headers: { host, 'x-forwarded-host': 'shop.example' } });
    return status === 200 ? text : status;
  };
  expect(await at('other.example', '/api/users')).toBe('api');
  expect(await at('a.blog.example:8080', '/api/users')).toBe('blog');
  expect(await at('SHOP.example', '/')).toBe('socket');
  expect(await at('other.example', '/apis')).toBe(404);
  expect((await send(await proxyOf({ upstream: `unix:${socket}` }), { method: 'OPTIONS', path: '*' })).text).toBe(
    'socket',
  );
});

test('an origin at an address is checked against the name and the authority that are given', async () => {
  const files = certificate('DNS:app.internal');
  const origin = https.createServer(pem(files), (request, response) => response.end(request.socket.servername));
  const upstream = (await listen(origin)).replace('http', 'https');
  const named = await proxyOf({ upstream, upstream_tls: { name: 'app.internal', ca: files.cert } });
  expect((await send(named)).text).toBe('app.internal');
  expect((await send(named, { method: 'OPTIONS', path: '*' })).text).toBe('app.internal');
  for (const upstream_tls of [{ ca: files.cert }, { name: 'app.internal' }]) {
    const server = await serve({ proxy: { listen: 0, upstream, upstream_tls } });
    expect((await send(server.urls.proxy, { headers: { host: 'app.internal' } })).status).toBe(502);
    await eventually(() => expect(server.output).toContain('upstream_tls'));
  }
});

test.each([
  [{}, 'proxy.upstream is missing'],
  [{ upstream: 'unix:app.sock' }, 'unix:/run/app.sock'],
  [{ upstream: 'http://a.example', upstream_tls: { name: 'a.example' } }, 'only for an https upstream'],
  [{ origin: [{ upstream: 'http://a.example', routes: ['api'] }] }, 'proxy.origin[0].routes[0]'],
])('the proxy %j is refused', async (proxy, message) => {
  await expect(loadConfig({ proxy })).rejects.toThrow(message);
});

describe('with TLS', () => {
  async function secure(handler, more) {
    const files = certificate();
    const proxy = { listen: 0, upstream: await listen(handler), tls: files, ...more };
    const server = await serve({ plugin: [WEB], proxy, envoy: { listen: 0, tls: files } });
    const session = http2.connect(server.urls.proxy, { ca: readFileSync(files.cert) }).on('error', () => {});
    later(() => session.destroy());
    const ask = async (headers, body) => {
      const stream = session.request(headers, { endStream: body === undefined });
      const interim = [];
      stream.on('headers', (more) => interim.push(more));
      if (body !== undefined) stream.end(body);
      const [head] = await once(stream, 'response');
      return { status: head[':status'], head, interim, text: Buffer.concat(await stream.toArray()).toString() };
    };
    return { server, files, session, ask };
  }

  test('a visitor speaks HTTP/2, and is judged as in HTTP/1', async () => {
    const { ask } = await secure((request, response) => {
      response.writeEarlyHints({ link: '</a.css>; rel=preload' });
      response.setHeader('set-cookie', ['a=1', 'b=2']).setHeader('x-content-type-options', ['nosniff', 'nosniff']);
      echo(request, response);
    });
    const body = 'x'.repeat(3_000_000);
    const answer = await ask({ ':method': 'POST', ':authority': 'shop.example', cookie: ['a=1', 'b=2'] }, body);
    const got = JSON.parse(answer.text);
    expect(got.headers).toMatchObject({ host: 'shop.example', cookie: 'a=1; b=2', 'x-forwarded-proto': 'https' });
    expect([got.body === body, answer.head['set-cookie'], answer.interim[0][':status']]).toEqual([
      true,
      ['a=1', 'b=2'],
      103,
    ]);
    expect((await ask({ ':path': ATTACK })).status).toBe(403);
    for (const method of ['POST', 'GET'])
      expect((await ask({ ':method': method, 'content-type': 'application/json' }, '["<script>"]')).status).toBe(403);
    const many = await Promise.all(Array.from({ length: 300 }, (_, n) => ask({ ':path': `/${n}` })));
    expect(many.map(({ text }) => JSON.parse(text).url)).toEqual(many.map((_, n) => `/${n}`));
  });

  test('in HTTP/2, a broken answer is an error, a silent upload ends, and a drain lets a request finish', async () => {
    let finish;
    const { server, session, ask } = await secure(
      (request, response) => {
        if (request.url === '/broken') response.write('part', () => setTimeout(() => response.destroy(), 50));
        if (request.url === '/slow') finish = () => response.end('late');
      },
      { client_timeout_ms: 500 },
    );
    await expect(ask({ ':path': '/broken' })).rejects.toThrow('NGHTTP2_INTERNAL_ERROR');
    const silent = session.request({ ':method': 'POST', 'content-type': 'image/png' }).on('error', () => {});
    silent.write('a');
    await new Promise((resolve) => silent.resume().on('close', resolve));
    const slow = ask({ ':path': '/slow' });
    await eventually(() => expect(finish).toBeDefined());
    server.child.kill('SIGTERM');
    await once(session, 'goaway');
    finish();
    expect([(await slow).text, await server.exited]).toEqual(['late', [0, null]]);
  });

  test('a renewed certificate is served without a restart, and a broken one is not', async () => {
    const { server, files } = await secure(echo);
    const names = () =>
      Promise.all(
        [server.urls.proxy, server.urls.envoy].map(async (url) => {
          const options = { host: '127.0.0.1', rejectUnauthorized: false, ALPNProtocols: ['h2'] };
          const socket = tls.connect(new URL(url).port, options);
          await once(socket, 'secureConnect');
          const { subjectaltname } = socket.getPeerCertificate();
          socket.destroy();
          return subjectaltname;
        }),
      );
    const before = await names();
    writeFileSync(files.key, 'half written');
    await eventually(() => expect(server.output).toContain('the old one stays'));
    expect(await names()).toEqual(before);
    const renewed = certificate('DNS:renewed.example');
    for (const key of ['cert', 'key']) copyFileSync(renewed[key], files[key]);
    await eventually(async () => expect(await names()).toEqual(['DNS:renewed.example', 'DNS:renewed.example']));
  });
});

test('[serve] gives any door workers, and a drain in which readiness fails first', async () => {
  const server = await serve({
    plugin: [WEB],
    serve: { workers: 2, drain_delay_ms: 3000, drain_timeout_ms: 100 },
    forward_auth: { listen: 0, dialect: 'envoy' },
    admin: { listen: 0 },
  });
  expect(server.urls.workers).toBe(2);
  const stuck = open(server.urls.forward_auth, { method: 'POST', headers: { 'content-length': 10 } });
  stuck.outgoing.write('a');
  server.child.kill('SIGTERM');
  await eventually(async () => expect((await send(`${server.urls.admin}/ready`)).status).toBe(503));
  expect((await send(server.urls.forward_auth)).status).toBe(200);
  expect(await server.exited).toEqual([0, null]);
});
