import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { promisify } from 'node:util';
import { beforeAll, expect, test } from 'vitest';
import { agentRiskClient, KEYS, metadata, serveApis } from '../support/api.js';
import { eventually, listen, puppet, send } from '../support/index.js';

const waiting = [];
let server;
beforeAll(async () => {
  const slow = await listen(createServer((_, response) => waiting.push(response)));
  const hold = {
    reads: ['label:agent.id'],
    when: { equals: { 'label:agent.id': ['slow'] } },
    http: [new URL(slow).host],
    decide: `void http.fetch('${slow}')`,
  };
  const grants = { permissions: { http: hold.http }, limits: { http_timeout_ms: 20_000 } };
  server = await serveApis({
    plugin: [{ ...puppet('p', { a: hold }), ...grants }],
    overload: { max_pending: 1, action: 'refuse' },
  });
});

/** Takes a place in the queue with one call. The result lets it end. */
async function fill(start = () => server.post('/events', { action: 'data:file:read', agent_id: 'slow' })) {
  const held = start();
  await eventually(() => expect(waiting).toHaveLength(1));
  const response = waiting.pop();
  return () => response.end() && held;
}

async function resize(places) {
  const file = server.path('credence.toml');
  writeFileSync(file, readFileSync(file, 'utf8').replace(/max_pending = \d+/, `max_pending = ${places}`));
  expect((await server.admin('POST', '/reload')).status).toBe(200);
}

test('an assessment that was refused has not used up its token', async () => {
  const asked = { headers: { origin: 'http://localhost' }, body: '{"siteKey":"k"}' };
  const { token } = (await send(`${server.urls.api}/recaptcha/token`, asked)).json;
  const assess = () => server.post('/v1beta1/projects/p/assessments', { event: { token } });
  const release = await fill();
  expect((await assess()).status).toBe(503);
  await release();
  expect((await assess()).json.tokenProperties.valid).toBe(true);
});

test('the retry of a batch that was refused part of the way through judges only the rest', async () => {
  const client = agentRiskClient(server);
  const contexts = ['slow', 'quick'].map((agent_id) => ({ action: 'data:file:read', agent: { agent_id } }));
  const keys = metadata({ 'x-api-key': KEYS[0], 'idempotency-key': 'batch' });
  const batch = () => promisify(client.BatchEvaluateRisk).call(client, { contexts }, keys);
  await resize(2);
  const [releaseBatch, releaseOther] = [await fill(batch), await fill()];
  await resize(1);
  await expect(releaseBatch()).rejects.toMatchObject({ code: 14 });
  await releaseOther();
  expect((await batch()).assessments).toHaveLength(2);
  expect(waiting).toHaveLength(0);
});
