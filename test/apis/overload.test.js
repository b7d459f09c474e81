import { createServer } from 'node:http';
import { beforeAll, expect, test } from 'vitest';
import { serveApis } from '../support/api.js';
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

/** Fills the queue with one assessment. The result lets it end. */
async function fill() {
  const held = server.post('/events', { action: 'data:file:read', agent_id: 'slow' });
  await eventually(() => expect(waiting).toHaveLength(1));
  return () => waiting.pop().end() && held;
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
