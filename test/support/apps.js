import { createAdaptorServer } from '@hono/node-server';
import connect from 'connect';
import express from 'express';
import Fastify from 'fastify';
import { Hono } from 'hono';
import { credence as forFastify } from '../../host/doors/middleware/fastify.js';
import { credence as forHono, guard } from '../../host/doors/middleware/fetch.js';
import { credence } from '../../host/doors/middleware/node.js';
import { delayFor, later, listen } from './index.js';

function reply(request, response) {
  const chunks = [];
  request.on('data', (chunk) => chunks.push(chunk));
  request.on('end', async () => {
    await delayFor(request.headers['x-wait-ms']);
    response.statusCode = Number(request.headers['x-status'] ?? 200);
    response.end(JSON.stringify({ verdict: request.credence, body: Buffer.concat(chunks).toString() }));
  });
}

async function fetchReply(request, verdict) {
  await delayFor(request.headers.get('x-wait-ms'));
  const body = await request.text().catch(() => 'the visitor left');
  return Response.json({ verdict, body }, { status: Number(request.headers.get('x-status') ?? 200) });
}

const nodeBlock = { onBlock: (_, response, verdict) => response.writeHead(451).end(verdict.outcome) };
const fetchBlock = { onBlock: (_, verdict) => new Response(verdict.outcome, { status: 451 }) };

/** Each framework with our middleware, answering `{ verdict, body }`. With `custom`, a block is a 451 with the outcome. */
export const apps = {
  'node:http'(host, custom) {
    const middleware = credence(host, custom && nodeBlock);
    return listen((request, response) => middleware(request, response, () => reply(request, response)));
  },
  Connect: (host, custom) =>
    listen(
      connect()
        .use(credence(host, custom && nodeBlock))
        .use(reply),
    ),
  Express: (host, custom) =>
    listen(
      express()
        .use(credence(host, custom && nodeBlock))
        .use(reply),
    ),
  async Fastify(host, custom) {
    const app = Fastify({ bodyLimit: 1e7, forceCloseConnections: true });
    await app.register(
      forFastify(
        host,
        custom && { onBlock: (_, answer, verdict) => void setTimeout(() => answer.code(451).send(verdict.outcome), 5) },
      ),
    );
    app.removeAllContentTypeParsers();
    app.addContentTypeParser('*', { parseAs: 'buffer' }, async (_, body) => body);
    app.all('/*', async (request, answer) => {
      await delayFor(request.headers['x-wait-ms']);
      return answer
        .code(Number(request.headers['x-status'] ?? 200))
        .send({ verdict: request.credence, body: String(request.body ?? '') });
    });
    later(() => app.close());
    return app.listen({ host: '127.0.0.1', port: 0 });
  },
  Hono(host, custom) {
    const app = new Hono()
      .use(forHono(host, custom && fetchBlock))
      .all('*', (c) => fetchReply(c.req.raw, c.get('credence')));
    return listen(createAdaptorServer({ fetch: app.fetch, overrideGlobalObjects: false }));
  },
  fetch: (host, custom) =>
    listen(createAdaptorServer({ fetch: guard(host, fetchReply, custom && fetchBlock), overrideGlobalObjects: false })),
};
