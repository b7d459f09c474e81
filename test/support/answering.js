// One app behind every door, which answers as the request's query says.
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { brotliCompressSync, gzipSync } from 'node:zlib';
import { createAdaptorServer } from '@hono/node-server';
import express from 'express';
import Fastify from 'fastify';
import { Hono } from 'hono';
import { credence as forFastify } from '../../host/doors/middleware/fastify.js';
import { credence as forHono, guard } from '../../host/doors/middleware/fetch.js';
import { credence } from '../../host/doors/middleware/node.js';
import { hostOf, later, listen, serve } from './index.js';
import { behind, envoyIn, lacksProxy, PROXIES } from './proxies.js';
import { exampleWorker, lacksRuntime } from './runtimes.js';

const CODINGS = { gzip: gzipSync, br: brotliCompressSync };
const waiting = new Map();

/** Lets the answer go on that waits under this name. */
export const release = (name) => waiting.get(name)();

/** `text` and `pad` bytes make the body, in `pieces`. With `hold`, the rest of it waits for `release`. With no `text`, it is the request's headers. */
function answerTo(url, received) {
  const {
    text,
    pad = 0,
    status = 200,
    coding,
    hold,
    pieces,
    ...headers
  } = Object.fromEntries(new URL(url, 'http://a').searchParams);
  const plain = Buffer.from((text ?? JSON.stringify(received)) + 'x'.repeat(pad));
  const whole = coding ? CODINGS[coding](plain) : plain;
  const released = hold && new Promise((resolve) => waiting.set(hold, resolve));
  async function* chunks() {
    const step = Math.ceil(whole.length / (pieces ?? 1));
    for (let at = 0; at < whole.length; at += step) yield await sleep(1, whole.subarray(at, at + step));
    if (hold) yield await released.then(() => Buffer.from('end'));
  }
  return {
    status: Number(status),
    headers: {
      'content-type': 'text/html',
      'set-cookie': 'a=1',
      ...(coding && { 'content-encoding': coding }),
      ...headers,
    },
    body: hold || pieces ? Readable.from(chunks()) : whole,
  };
}

const pairsOf = (raw) => raw.flatMap((name, at) => (at % 2 ? [] : [[name.toLowerCase(), raw[at + 1]]]));
/** Each header as often as any of Node's forms has it. */
const receivedBy = ({ rawHeaders, headers }) => [
  ...pairsOf(rawHeaders),
  ...Object.entries(headers).filter(
    ([name, value]) => !pairsOf(rawHeaders).some((pair) => `${pair}` === `${name},${value}`),
  ),
];

function nodeApp(request, response) {
  const { status, headers, body } = answerTo(request.url, receivedBy(request));
  response.statusCode = status;
  for (const [name, value] of Object.entries(headers)) response.setHeader(name, value);
  if (body.pipe) body.pipe(response);
  else response.end(body);
}

function fetchApp(request) {
  const { body, ...init } = answerTo(request.url, [...request.headers]);
  return new Response(body.pipe ? Readable.toWeb(body) : body, init);
}

const overFetch = (fetch) => listen(createAdaptorServer({ fetch, overrideGlobalObjects: false }));
const inApp = (start) => ({
  seesAnswers: true,
  async start(config) {
    const host = await hostOf(config);
    return { url: await start(host), lines: () => host.lines };
  },
});
const ownProxy = (relay) => ({
  seesAnswers: true,
  async start(config) {
    const { urls, lines } = await serve({ ...config, proxy: { listen: 0, upstream: await listen(nodeApp), relay } });
    return { url: urls.proxy, lines };
  },
});
const realProxy = (proxy, seesAnswers) => ({
  seesAnswers,
  lacks: () => lacksProxy(proxy),
  async start(config) {
    const { url, server } = await behind(proxy, config, await listen(nodeApp));
    return { url, lines: server.lines };
  },
});

/** `start(config)` gives the door's `url`, and `lines()` of the log where we have it. */
export const ANSWERING = {
  'the proxy': ownProxy(true),
  'the proxy without its relay': ownProxy(false),
  Express: inApp((host) => listen(express().use(credence(host)).use(nodeApp))),
  Fastify: inApp(async (host) => {
    const app = Fastify({ forceCloseConnections: true });
    await app.register(forFastify(host));
    app.all('/*', (request, reply) => {
      const { status, headers, body } = answerTo(request.url, receivedBy(request.raw));
      return reply.code(status).headers(headers).send(body);
    });
    later(() => app.close());
    return app.listen({ host: '127.0.0.1', port: 0 });
  }),
  Hono: inApp((host) => overFetch(new Hono().use(forHono(host)).all('*', (c) => fetchApp(c.req.raw)).fetch)),
  fetch: inApp((host) => overFetch(guard(host, fetchApp))),
  'a pack in workerd': {
    seesAnswers: true,
    lacks: () => lacksRuntime('workerd'),
    start: async (config) => ({ url: await exampleWorker(config, await listen(nodeApp)) }),
  },
  ...Object.fromEntries(
    Object.entries(PROXIES)
      .filter(([name]) => name !== 'Traefik with the body')
      .map(([name, proxy]) => [name, realProxy(proxy, proxy.seesResponse)]),
  ),
  'Envoy with buffered answers': { ...realProxy(envoyIn('response_body_mode: BUFFERED'), true), buffers: true },
};
