import { readFileSync } from 'node:fs';
import http from 'node:http';
import http2 from 'node:http2';
import https from 'node:https';
import { judgeOf } from '../../host/judge/registry.js';
import { apps } from './apps.js';
import { certificate, hostOf, later, serve } from './index.js';
import { behind, envoyIn, lacksProxy, PROXIES } from './proxies.js';
import { exampleWorker, lacksRuntime } from './runtimes.js';

const textOf = async (stream) => Buffer.concat(await stream.toArray()).toString();

/** A visitor with one connection, which it keeps. It gives a function that opens a request: `{ outgoing, answer }`. */
function overHttp1(url, ca) {
  const { Agent, request } = ca ? https : http;
  const agent = new Agent({ keepAlive: true, maxSockets: 1, ca, checkServerIdentity() {} });
  later(() => agent.destroy());
  return ({ path, method, headers }) => {
    const outgoing = request(url, { path, method, headers, agent, servername: '' });
    const head = new Promise((resolve, reject) => outgoing.on('response', resolve).on('error', reject));
    return { outgoing, answer: head.then(async (got) => ({ status: got.statusCode, text: await textOf(got) })) };
  };
}

function overHttp2(url, ca) {
  const session = http2.connect(url, { ca, maxSendHeaderBlockLength: 1 << 24 }).on('error', () => {});
  later(() => session.destroy());
  return ({ path, method, headers: { host, ...headers } }) => {
    const pseudo = { ':path': path, ':method': method, ...(host && { ':authority': host }) };
    const outgoing = session.request({ ...pseudo, ...headers }, { endStream: false });
    const head = new Promise((resolve, reject) => {
      outgoing.on('response', resolve).on('error', reject);
      outgoing.on('close', () => reject(new Error(`closed with code ${outgoing.rstCode}`)));
    });
    return { outgoing, answer: head.then(async (got) => ({ status: got[':status'], text: await textOf(outgoing) })) };
  };
}

async function pendingIn(server) {
  const { text } = await server.admin('GET', '/metrics');
  return [...text.matchAll(/^credence_pending_requests\{.*\} (\d+)$/gm)].map(([, size]) => Number(size));
}

function ownProxy(connect, isSecure, relay) {
  return {
    seesBody: true,
    async start(config, upstream) {
      const tls = isSecure ? certificate() : undefined;
      const proxy = { listen: 0, upstream, client_timeout_ms: 2000, tls, relay };
      const server = await serve({ ...config, proxy, admin: { listen: 0 } });
      const ca = tls && readFileSync(tls.cert);
      return { visitor: () => connect(server.urls.proxy, ca), pending: () => pendingIn(server) };
    },
  };
}

function middleware(startApp) {
  return {
    seesBody: true,
    async start(config) {
      const host = await hostOf(config);
      const url = await startApp(host);
      const pending = () => Object.values(judgeOf(host).pending).map(({ size }) => size);
      return { visitor: () => overHttp1(url), pending };
    },
  };
}

function realProxy(proxy) {
  return {
    seesBody: proxy.seesBody,
    lacks: () => lacksProxy(proxy),
    async start(config, origin) {
      const { url, server } = await behind(proxy, { ...config, admin: { listen: 0 } }, origin);
      return { visitor: () => overHttp1(url), pending: () => pendingIn(server) };
    },
  };
}

const eachOf = (all, make) => Object.fromEntries(Object.entries(all).map(([name, one]) => [name, make(one)]));

/** Every way in. `start(config, origin)` gives `visitor`, and `pending` for the sizes of the queues where we can ask. */
export const DOORS = {
  'the proxy over HTTP/1.1': ownProxy(overHttp1, false),
  'the proxy without its relay': ownProxy(overHttp1, false, false),
  'the proxy over TLS': ownProxy(overHttp1, true),
  'the proxy over HTTP/2': ownProxy(overHttp2, true),
  ...eachOf(apps, middleware),
  ...eachOf(PROXIES, realProxy),
  'Envoy in STREAMED mode': realProxy(envoyIn('request_body_mode: STREAMED')),
  'Envoy in BUFFERED mode': realProxy(envoyIn('request_body_mode: BUFFERED')),
  'a pack in workerd': {
    seesBody: true,
    lacks: () => lacksRuntime('workerd'),
    async start(config, origin) {
      const url = await exampleWorker(config, origin);
      return { visitor: () => overHttp1(url) };
    },
  },
};
