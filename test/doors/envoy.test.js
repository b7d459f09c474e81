import { beforeAll, expect, test } from 'vitest';
import { envoyClients, fromSource, headersMessage, headersOf } from '../support/envoy.js';
import { ATTACK, puppet, serve, WEB } from '../support/index.js';

let envoy;
beforeAll(async () => {
  const counters = { n: { by: ['ip'], window: 600 } };
  const detections = {
    a: { reads: ['status'], when: { statuses: [418] }, decideResponse: 'restrict(0.9)' },
    b: { counters, when: { equals: { path: ['/count'] } }, decide: "({ tags: ['head' + count('n')] })" },
    c: {
      counters,
      reads: ['body'],
      when: { equals: { path: ['/count'] } },
      decide: "({ tags: ['body' + count('n') + request.body] })",
    },
  };
  const { urls } = await serve({
    plugin: [WEB, puppet('p', detections, { permissions: { state: true, read: ['body'] } })],
    resource: [
      { routes: ['/{*rest}'], plugins: ['web', 'p'] },
      { routes: ['/unread'], plugins: [] },
    ],
    store: { timeout_ms: 5000 },
    envoy: { listen: 0 },
  });
  envoy = envoyClients(urls.envoy);
});

const head = (path, more, end) => ({
  request_headers: headersMessage({ ':method': 'POST', ':path': path, ':authority': 'a.example', ...more }, end),
});
const chunk = (text, end_of_stream) => ({ request_body: { body: Buffer.from(text), end_of_stream } });

test('ext_proc asks for a body only where one is read, and never on an upgrade', async () => {
  const modeOf = async (...values) =>
    (await envoy.process()(head(...values))).mode_override.request_body_mode ?? 'NONE';
  expect([
    await modeOf('/', {}, false),
    await modeOf('/', {}, true),
    await modeOf('/unread', {}, false),
    await modeOf('/', { upgrade: 'websocket' }, false),
  ]).toEqual(['BUFFERED_PARTIAL', 'NONE', 'NONE', 'NONE']);
});

test("ext_proc asks for the response's head only where a detection wants it", async () => {
  const modeOf = async (path) => (await envoy.process()(head(path))).mode_override.response_header_mode;
  expect([await modeOf('/'), await modeOf('/unread')]).toEqual(['SEND', 'SKIP']);
});

test('a visitor cannot claim the exemption of a stream for a body that an app would parse', async () => {
  const attack = chunk('{"q":"1\' union select password from users--"}', true);
  for (const headers of [
    { 'content-type': 'application/grpc+json' },
    { 'content-type': 'application/grpc, application/json' },
    { 'content-type': 'application/grpc', 'content-length': '45' },
    { 'content-type': 'application/json', upgrade: 'websocket' },
  ]) {
    const stream = envoy.process();
    expect((await stream(head('/', headers, false))).mode_override.request_body_mode).toBe('BUFFERED_PARTIAL');
    expect((await stream(attack)).immediate_response.status.code).toBe('Forbidden');
  }
  const call = await envoy.process()(head('/', { 'content-type': 'application/grpc' }, false));
  expect(call.mode_override.request_body_mode ?? 'NONE').toBe('NONE');
});

test('ext_proc blocks on the head without waiting for the body, and on an attack split over streamed chunks', async () => {
  expect((await envoy.process()(head(ATTACK, {}, false))).immediate_response.status.code).toBe('Forbidden');
  const stream = envoy.process();
  await stream(head('/', {}, false));
  expect(await stream(chunk('q=<scr', false))).toHaveProperty('request_body');
  expect(String((await stream(chunk('ipt>', false))).immediate_response.body)).toContain('Request id');
});

test('ext_proc counts a request once, and answers every kind of message in kind', async () => {
  const stream = envoy.process();
  await stream({ ...head('/count', {}, false), attributes: fromSource('192.0.2.7:5000') });
  await stream(chunk('x', false));
  const { response } = (await stream(chunk('y', false))).request_body;
  expect(headersOf(response.header_mutation.set_headers)['credence-tags']).toBe('body1x,head1');
  for (const kind of ['request_trailers', 'response_headers', 'response_body', 'response_trailers']) {
    expect(
      await stream({ [kind]: kind === 'response_headers' ? headersMessage({ ':status': 200 }) : {} }),
    ).toHaveProperty(kind);
  }
});

test('ext_proc runs the response phase', async () => {
  const stream = envoy.process();
  await stream(head('/'));
  expect((await stream({ response_headers: headersMessage({ ':status': 418 }) })).immediate_response.status.code).toBe(
    'Forbidden',
  );
});

test("both services overwrite or remove the client's own copies, in the form that this Envoy uses", async () => {
  const forged = { 'credence-outcome': 'trusted', 'credence-tags': 'x', 'credence-other': 'x' };
  const { header_mutation } = (await envoy.process()(head('/', forged))).request_headers.response;
  expect(header_mutation.remove_headers).toEqual(['credence-tags', 'credence-other']);
  expect(header_mutation.set_headers[0]).toEqual({
    header: { key: 'credence-outcome', raw_value: Buffer.from('accepted') },
    append_action: 'OVERWRITE_IF_EXISTS_OR_ADD',
  });
  const older = await envoy.process()({
    request_headers: { headers: { headers: [{ key: ':path', value: '/' }] }, end_of_stream: true },
  });
  expect(older.request_headers.response.header_mutation.set_headers[0].header).toEqual({
    key: 'credence-outcome',
    value: 'accepted',
  });
  expect((await envoy.check({ path: '/', headers: forged })).ok_response.headers_to_remove).toEqual([
    'credence-tags',
    'credence-other',
  ]);
});

test('ext_authz reads raw headers and raw bodies', async () => {
  for (const http of [
    { header_map: headersMessage({ 'user-agent': 'sqlmap' }).headers },
    { raw_body: Buffer.from('<script>') },
  ]) {
    expect(await envoy.check({ method: 'POST', path: '/', ...http })).toMatchObject({
      status: { code: 7 },
      denied_response: { status: { code: 'Forbidden' } },
    });
  }
});
