import { Agent } from 'node:http';
import { gzipSync } from 'node:zlib';
import express from 'express';
import Fastify from 'fastify';
import { Hono } from 'hono';
import { beforeAll, describe, expect, test } from 'vitest';
import { credence as forFastify } from '../../host/doors/middleware/fastify.js';
import { credence as forHono, guard } from '../../host/doors/middleware/fetch.js';
import { credence } from '../../host/doors/middleware/node.js';
import { apps } from '../support/apps.js';
import { ATTACK, eventually, hostOf, later, listen, open, puppet, read, send, WEB } from '../support/index.js';

const headers = { 'content-type': 'application/json' };
let host;
beforeAll(async () => {
  const phases = { a: { reads: ['status'], when: { statuses: [418] }, decideResponse: 'restrict(0.9)' } };
  host = await hostOf({ plugin: [WEB, puppet('p', phases)] });
});

describe.each(Object.entries(apps))('%s', (_, start) => {
  test('the app gets the verdict and the whole body, whatever its size', async () => {
    const url = await start(host);
    for (const [size, seen] of [
      [10, 'full'],
      [60_000, 'full'],
      [3_000_000, 'partial'],
    ]) {
      const body = JSON.stringify('é'.repeat(size / 2));
      const { json } = await send(url, { headers, body });
      expect([json.verdict.outcome, json.verdict.body, json.body === body]).toEqual([
        seen === 'partial' ? 'suspected' : 'accepted',
        seen,
        true,
      ]);
    }
    const { outgoing, response } = open(url, {
      method: 'POST',
      headers: { ...headers, 'transfer-encoding': 'chunked' },
    });
    outgoing.end();
    expect((await read(await response)).json.body).toBe('');
  });

  test('the app can choose its own block response', async () => {
    expect(await send((await start(host, true)) + ATTACK)).toMatchObject({ status: 451, text: 'restricted' });
  });

  test('the response phase runs', async () => {
    host.lines.length = 0;
    await send(await start(host), { headers: { 'x-status': 418 } });
    await eventually(() => expect(host.lines).toMatchObject([{ status: 418, outcome: 'restricted' }]));
  });
});

describe('with express.json()', () => {
  const start = (...middleware) =>
    listen(
      express().use(...middleware, (request, response) =>
        response.json({ got: request.body, seen: request.credence.body }),
      ),
    );
  const pause = (_request, _response, next) => setTimeout(next, 50);

  test.each([
    ['after ours', () => [credence(host), express.json({ limit: '1mb' })]],
    ['after ours, which runs late', () => [pause, credence(host), express.json({ limit: '1mb' })]],
    ['before ours', () => [express.json({ limit: '1mb' }), credence(host)]],
  ])('%s, the body is inspected and the app gets it', async (_, middleware) => {
    const url = await start(...middleware());
    const got = { q: 'a'.repeat(50_000) };
    expect((await send(url, { headers, body: JSON.stringify(got) })).json).toEqual({ got, seen: 'full' });
    expect(
      (await send(url, { headers: { ...headers, 'content-encoding': 'gzip' }, body: gzipSync('{"q":"<script>"}') }))
        .status,
    ).toBe(403);
  });

  test('a body that something else has drained is reported as unseen', async () => {
    const url = await start((request, _, next) => request.resume().on('end', next), credence(host));
    expect((await send(url, { body: '<script>' })).json).toEqual({ seen: 'unseen' });
  });

  test('a body that the app ignores does not stall the connection', async () => {
    const url = await start(credence(host));
    const agent = new Agent({ keepAlive: true, maxSockets: 1 });
    later(() => agent.destroy());
    for (let i = 0; i < 3; i++) expect((await send(url, { agent, body: 'x'.repeat(5e6) })).status).toBe(200);
  });

  test('mounted on a prefix, it sees the whole path', async () => {
    expect((await send(`${await start('/.git', credence(host))}/.git/config`)).status).toBe(403);
  });
});

test("Fastify's inject works", async () => {
  const app = Fastify();
  await app.register(forFastify(host));
  app.post('/', async (request) => request.body);
  expect((await app.inject({ method: 'POST', url: '/', payload: { a: 1 } })).json()).toEqual({ a: 1 });
  expect((await app.inject({ method: 'POST', url: '/', payload: { a: '<script>' } })).statusCode).toBe(403);
});

test("with a bare Request, the address comes from the option, and a response-phase block leaks none of the app's headers", async () => {
  host.lines.length = 0;
  const handler = guard(host, (_, { outcome }) => new Response(outcome), { ip: (_, context) => context.peer });
  expect(await (await handler(new Request('https://example.com/'), { peer: '192.0.2.9' })).text()).toBe('accepted');
  expect(host.lines).toMatchObject([{ client: '192.0.2.9', host: 'example.com' }]);
  const app = new Hono().use(forHono(host)).get('/', (c) => c.text('secret', 418, { 'set-cookie': 'a=1' }));
  const response = await app.request('/');
  expect([response.status, response.headers.get('set-cookie')]).toEqual([403, null]);
});

test('a host that was not awaited is named as the cause', () => {
  expect(() => credence(Promise.resolve(host))).toThrow('await createHost');
});
