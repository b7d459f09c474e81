import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer, request } from 'node:http';
import http2 from 'node:http2';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import tls from 'node:tls';
import { beforeAll, describe, expect, test } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { credence } from '../../host/doors/middleware/node.js';
import { readProxyHeader } from '../../host/transport/proxy-protocol.js';
import {
  ATTACK,
  certificate,
  daemon,
  echo,
  eventually,
  folder,
  freePort,
  hostOf,
  lacks,
  later,
  listen,
  puppet,
  read,
  send,
  serve,
  WEB,
} from '../support/index.js';

const WITNESS = puppet('p', { a: { reads: ['ip'], decide: '({ tags: [String(request.ip)] })' } });

let upstream;
let files;
let plain;
let secure;
beforeAll(async () => {
  const app = createServer((incoming, response) => {
    if (incoming.url === '/moved') response.writeHead(302, ['location', '/a', 'location', '/b']).end();
    else echo(incoming, response);
  });
  new WebSocketServer({ server: app }).on('connection', (socket) => socket.on('message', (data) => socket.send(data)));
  upstream = await listen(app);
  files = certificate();
  const config = { plugin: [WEB, WITNESS], client_ip: { trusted_proxies: ['127.0.0.1'] }, serve: { workers: 2 } };
  plain = await serve({ ...config, proxy: { listen: 0, upstream } });
  secure = await serve({ ...config, proxy: { listen: 0, upstream, tls: files } });
});
const portOf = ({ urls }) => Number(new URL(urls.proxy).port);

function sessionTo(url, options) {
  const session = http2.connect(url, { ca: readFileSync(files.cert), ...options }).on('error', () => {});
  later(() => session.destroy());
  return session;
}

async function askOver(session, headers) {
  const stream = session.request(headers);
  const [head] = await once(stream, 'response');
  return { head, text: Buffer.concat(await stream.toArray()).toString() };
}

describe('the PROXY protocol', () => {
  const V1 = Buffer.from('PROXY TCP4 192.0.2.7 192.0.2.1 50000 443\r\n');
  const v2 = (hex) => Buffer.from(`0d0a0d0a000d0a515549540a${hex}`.replaceAll(' ', ''), 'hex');
  const V2 = v2(`21 21 0028 20010db8${'0'.repeat(23)}7 ${'0'.repeat(32)} c350 01bb 04 0001 00`);

  const REQUEST = Buffer.from('GET / HTTP/1.1\r\nhost: a\r\nconnection: close\r\n\r\n');

  /** Sends these pieces with pauses between, and then `last`. Gives the client's address, or what went wrong. */
  async function clientAfter(pieces, last = REQUEST, localAddress) {
    const socket = connect({ host: '127.0.0.1', port: portOf(plain), localAddress }).on('error', () => {});
    const answer = socket.toArray().catch(() => []);
    for (const piece of pieces) await sleep(20, socket.write(piece));
    socket.write(last);
    const text = Buffer.concat(await answer).toString();
    return /"credence-tags":"([^",]*)/.exec(text)?.[1] ?? text.slice(9, 12);
  }

  test.each([
    ['version 1', [V1], '192.0.2.7'],
    ['version 2, with an extension', [V2], '2001:db8::7'],
    ['a header in pieces', [V2.subarray(0, 3), V2.subarray(3, 20), V2.subarray(20)], '2001:db8::7'],
    ['an unknown source', ['PROXY UNKNOWN\r\n'], '127.0.0.1'],
    ["a balancer's own check", [v2('20 00 0000')], '127.0.0.1'],
    ['no header', [], '127.0.0.1'],
    ['a source that is no address', ['PROXY TCP4 shop.test 192.0.2.1 1 2\r\n'], ''],
  ])('%s from a trusted peer', async (_, pieces, client) => {
    expect(await clientAfter(pieces)).toBe(client);
  });

  // These go in one write with the request. A write after the refusal would be reset, and the client would lose the 400.
  test('a second header is a malformed request', async () => {
    expect(await clientAfter([V1], Buffer.concat([V1, REQUEST]))).toBe('400');
  });

  test('from any other peer it is a malformed request', async () => {
    for (const header of [V1, V2])
      expect(await clientAfter([], Buffer.concat([header, REQUEST]), '127.0.0.2')).toBe('400');
  });

  test('each start of a header is incomplete, and a line may not go on for ever', () => {
    for (const header of [V1, V2])
      for (let length = 1; length < header.length; length++)
        expect(readProxyHeader(header.subarray(0, length))).toBe('incomplete');
    expect(readProxyHeader(Buffer.from(`PROXY ${'a'.repeat(200)}`))).toBe('malformed');
    expect(readProxyHeader(v2('21 11 0004 c0000207'))).toBe('malformed');
  });

  test.skipIf(lacks('haproxy')).each(['send-proxy', 'send-proxy-v2'])(
    "HAProxy's %s names the visitor, also ahead of TLS and HTTP/2",
    async (option) => {
      const ports = [await freePort(), await freePort()];
      const sections = [plain, secure].map(
        (server, at) =>
          `listen s${at}\n bind 127.0.0.1:${ports[at]}\n server a 127.0.0.1:${portOf(server)} ${option}\n`,
      );
      const defaults = 'defaults\n mode tcp\n timeout connect 5s\n timeout client 9s\n timeout server 9s\n';
      daemon('haproxy', ['-f', folder({ 'h.cfg': defaults + sections.join('') })('h.cfg')]);
      const localAddress = '127.0.0.3';
      const headers = { 'x-forwarded-for': '198.51.100.1' };
      const first = await eventually(() => send(`http://127.0.0.1:${ports[0]}`, { localAddress, headers }));
      const { text } = await askOver(sessionTo(`https://127.0.0.1:${ports[1]}`, { localAddress }), headers);
      for (const got of [first.json, JSON.parse(text)])
        expect(got.headers).toMatchObject({
          'credence-tags': expect.stringContaining(localAddress),
          'x-forwarded-for': localAddress,
        });
    },
  );
});

test('an app on a Unix socket can trust it as a proxy, and is warned if it does not', async () => {
  async function clientSeenBy(trusted_proxies) {
    const host = await hostOf({ plugin: [WITNESS], client_ip: { trusted_proxies } });
    const guard = credence(host);
    const app = createServer((incoming, response) =>
      guard(incoming, response, () => response.end(incoming.credence.tags[0])),
    );
    const socketPath = folder()('app.sock');
    await once(app.listen(socketPath), 'listening');
    later(() => app.close());
    const outgoing = request({ socketPath, agent: false, headers: { 'x-forwarded-for': '192.0.2.7' } }).end();
    const { text } = await read((await once(outgoing, 'response'))[0]);
    return [text, host.lines.some(({ msg }) => msg.includes('Add "unix"'))];
  }
  expect(await clientSeenBy(['unix'])).toEqual(['192.0.2.7', false]);
  expect(await clientSeenBy(['127.0.0.1'])).toEqual([expect.not.stringContaining('192'), true]);
});

describe('over HTTP/2', () => {
  test.each(['x-a', 'cookie'])("900 like %s headers in a connection's first request get 431", async (name) => {
    const session = sessionTo(secure.urls.proxy, { maxSendHeaderBlockLength: 1 << 24 });
    const { head } = await askOver(session, { ':path': ATTACK, [name]: Array(900).fill(`a=${'b'.repeat(2900)}`) });
    expect(head[':status']).toBe(431);
  });

  test('of two Location headers one is sent', async () => {
    expect((await askOver(sessionTo(secure.urls.proxy), { ':path': '/moved' })).head.location).toBe('/a');
  });

  test('a connection that resets its streams in a flood is sent away', async () => {
    const socket = tls.connect(portOf(secure), '127.0.0.1', { ca: readFileSync(files.cert), ALPNProtocols: ['h2'] });
    later(() => socket.destroy());
    const frame = (type, flags, id, payload) => {
      const head = Buffer.from([0, 0, payload.length, type, flags, 0, 0, 0, 0]);
      head.writeUInt32BE(id, 5);
      return Buffer.concat([head, Buffer.from(payload)]);
    };
    // GET https://a/ in HPACK, and then RST_STREAM with CANCEL.
    const resets = Array.from({ length: 3000 }, (_, n) => [
      frame(1, 5, 2 * n + 1, [0x82, 0x87, 0x84, 1, 1, 0x61]),
      frame(3, 0, 2 * n + 1, [0, 0, 0, 8]),
    ]);
    socket.on('error', () => {}).write('PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n');
    const got = [];
    socket.on('data', (chunk) => got.push(chunk)).write(Buffer.concat([frame(4, 0, 0, []), ...resets.flat()]));
    const GOAWAY = '000008070000000000';
    await expect.poll(() => Buffer.concat(got).toString('hex'), { timeout: 20_000 }).toContain(GOAWAY);
  });
});

test('an upgrade with over 1,000 headers is refused', async () => {
  const headers = Object.fromEntries(Array.from({ length: 1100 }, (_, n) => [`x${n}`, '1']));
  const [error] = await once(new WebSocket(plain.urls.proxy.replace('http', 'ws'), { headers }), 'error');
  expect(error.message).toContain('431');
});

test('a WebSocket over TLS causes no warning', async () => {
  const socket = new WebSocket(secure.urls.proxy.replace('http', 'ws'), { ca: readFileSync(files.cert) });
  await once(socket, 'open');
  socket.send('hello');
  await once(socket, 'message');
  socket.close();
  await once(socket, 'close');
  expect(secure.output).not.toContain('MaxListeners');
});

test('SIGUSR1 opens no debugger, in any process', async () => {
  const { pid } = plain.child;
  const workers = process.platform === 'linux' ? readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8') : '';
  for (const one of [pid, ...workers.split(' ').filter(Boolean)]) process.kill(Number(one), 'SIGUSR1');
  await sleep(500);
  expect([(await send(plain.urls.proxy)).status, plain.output.includes('ebugger')]).toEqual([200, false]);
});
