import { WorkOS } from '@workos-inc/node';
import Ajv from 'ajv';
import { beforeAll, expect, test } from 'vitest';
import { BUNDLED, KEYS, serveApis } from '../support/api.js';
import { folder, puppet, serve } from '../support/index.js';
import { LONDON, mmdbFile, SYDNEY } from '../support/mmdb.js';
import { BROWSER } from '../support/story.js';

const LISTS = {
  ip_address: '10.9.0.0/16',
  domain: 'listed.example',
  email: 'Listed@example.com',
  device: 'd-1',
  user_agent: 'Listed/1.0',
  device_fingerprint: 'f-1',
  country: 'AU',
};
const CONTROLS = [
  'bot_detection',
  'brute_force_attack',
  'credential_stuffing',
  'domain_sign_up_rate_limit',
  'ip_sign_up_rate_limit',
  'impossible_travel',
  'repeat_sign_up',
  'stale_account',
  'unrecognized_device',
  'restriction',
];

// The published schema's rules, with what its descriptions say of presence made binding.
const presentIff = (field, when) => ({
  oneOf: [{ ...when, required: [...when.required, field] }, { not: { anyOf: [when, { required: [field] }] } }],
});
const conforms = new Ajv({ strict: false }).compile({
  type: 'object',
  required: ['verdict', 'reason', 'attempt_id'],
  additionalProperties: false,
  properties: {
    verdict: { enum: ['allow', 'block', 'challenge'] },
    reason: { type: 'string' },
    attempt_id: { type: 'string' },
    control: { enum: CONTROLS },
    blocklist_type: { enum: Object.keys(LISTS) },
  },
  allOf: [
    presentIff('control', { required: ['verdict'], properties: { verdict: { enum: ['block', 'challenge'] } } }),
    presentIff('blocklist_type', { required: ['control'], properties: { control: { const: 'restriction' } } }),
  ],
});

let server;
let workos;
let serial = 0;
const clientFor = (key, { port } = server) => new WorkOS(key, { apiHostname: '127.0.0.1', port, https: false });
beforeAll(async () => {
  server = await serveApis({ geo: { path: mmdbFile() } });
  workos = clientFor(KEYS[0]);
});

const fresh = (more) => ({
  ipAddress: `10.1.${++serial >> 8}.${serial & 255}`,
  userAgent: BROWSER,
  email: `u${serial}@gmail.com`,
  authMethod: 'Password',
  action: 'sign-in',
  ...more,
});
const wire = ({ ipAddress, userAgent, authMethod, ...rest }) => ({
  ip_address: ipAddress,
  user_agent: userAgent,
  auth_method: authMethod,
  ...rest,
});

async function attempt(more, client = workos) {
  const { verdict, reason, attemptId, control, blocklistType } = await client.radar.createAttempt(fresh(more));
  const reply = JSON.parse(
    JSON.stringify({ verdict, reason, attempt_id: attemptId, control, blocklist_type: blocklistType }),
  );
  expect(conforms(reply), JSON.stringify(reply)).toBe(true);
  return reply;
}
const succeed = async (more, client = workos) =>
  client.radar.updateAttempt({ id: (await attempt(more, client)).attempt_id, attemptStatus: 'success' });

test('an ordinary attempt is allowed, and recorded with its success', async () => {
  const { verdict, attempt_id: id } = await attempt();
  await workos.radar.updateAttempt({ id, challengeStatus: 'success' });
  expect([verdict, await server.recorded(id)]).toMatchObject([
    'allow',
    { action: 'sign-in', labels: { 'api.answer': 'allow' }, feedback: { success: {} } },
  ]);
});

test.each([
  ['bot_detection', 'block', 1, { userAgent: 'Mozilla/5.0 HeadlessChrome/130.0' }],
  ['brute_force_attack', 'block', 11, { ipAddress: '10.2.0.1', email: 'guessed@example.com' }],
  ['credential_stuffing', 'block', 21, { ipAddress: '10.2.0.2' }],
  ['ip_sign_up_rate_limit', 'challenge', 6, { ipAddress: '10.2.0.3', action: 'sign-up' }],
  ['domain_sign_up_rate_limit', 'challenge', 21, () => ({ email: `u${serial}@farm.example`, action: 'sign-up' })],
  ['repeat_sign_up', 'block', 4, () => ({ email: `again+${serial}@example.com`, action: 'sign-up' })],
  ['restriction', 'challenge', 1, { email: 'a@mailinator.com', action: 'sign-up' }],
])('%s gives %s after %i attempts', async (control, verdict, count, more) => {
  let reply;
  for (let i = 0; i < count; i++) reply = await attempt(typeof more === 'function' ? more() : more);
  expect(reply).toMatchObject({ control, verdict });
});

test('a reported success makes a new device, a far place and a long absence stand out', async () => {
  const email = 'traveller@example.com';
  await succeed({ email, ipAddress: LONDON });
  expect(await attempt({ email, userAgent: 'Mozilla/5.0 (iPhone)' })).toMatchObject({
    verdict: 'challenge',
    control: 'unrecognized_device',
  });
  expect(await attempt({ email, ipAddress: SYDNEY, userAgent: 'Mozilla/5.0 (iPhone)' })).toMatchObject({
    verdict: 'block',
    control: 'impossible_travel',
  });
  await server.admin('PUT', '/plugins/account', { config: { stale_days: 0 } });
  expect(await attempt({ email })).toMatchObject({ verdict: 'challenge', control: 'stale_account' });
  await server.admin('POST', '/plugins/account/rollback');
});

test.each([
  ['ip_address', { ipAddress: '10.9.8.7' }],
  ['domain', { email: 'a@mail.listed.example' }],
  ['email', { email: 'listed@example.com' }],
  ['device', { signals_id: 'd-1' }],
  ['user_agent', { userAgent: 'Listed/1.0' }],
  ['device_fingerprint', { device_fingerprint: 'f-1', bot_score: '0.1' }],
  ['country', { ipAddress: SYDNEY }],
])('the %s list blocks until its entry is removed, for this key alone', async (type, more) => {
  const entry = { type, action: 'block', entry: LISTS[type] };
  // The client has no way to send a device, so the attempt is made by hand.
  const reply = async (key = KEYS[0]) =>
    (await server.post('/radar/attempts', wire(fresh(more)), { 'x-api-key': key })).json;
  await workos.radar.addListEntry(entry);
  expect((await workos.radar.addListEntry(entry)).message).toContain('already');
  expect(await reply()).toSatisfy(conforms);
  expect([await reply(), await reply(KEYS[1])]).toMatchObject([
    { verdict: 'block', control: 'restriction', blocklist_type: type },
    { verdict: 'allow' },
  ]);
  await workos.radar.removeListEntry(entry);
  expect((await reply()).verdict).toBe('allow');
  await expect(workos.radar.removeListEntry(entry)).rejects.toMatchObject({ name: 'NotFoundException' });
});

test('an allow list overrides a block list and a plugin that is certain, and a new plugin changes the answer', async () => {
  await workos.radar.addListEntry({ type: 'ip_address', action: 'allow', entry: '2001:DB8::1' });
  await workos.radar.addListEntry({ type: 'ip_address', action: 'block', entry: '2001:db8::/32' });
  await server.admin(
    'PUT',
    '/plugins/p',
    puppet('p', { a: { decide: "({ ...restrict(1), tags: ['stale-account'] })" } }),
  );
  expect([await attempt({ ipAddress: '2001:db8::1' }), await attempt()]).toMatchObject([
    { verdict: 'allow' },
    { verdict: 'block', control: 'stale_account' },
  ]);
  await server.admin('DELETE', '/plugins/p');
});

test.each([
  ['login', 'sign-in'],
  ['sign_in', 'sign-in'],
  ['sign in', 'sign-in'],
  ['signup', 'sign-up'],
  ['sign_up', 'sign-up'],
  ['sign up', 'sign-up'],
])('the older action "%s" means %s', async (action, meant) =>
  expect((await server.recorded((await attempt({ action })).attempt_id)).action).toBe(meant),
);

test('retries with one idempotency key count once and get one answer, even side by side', async () => {
  const body = wire(fresh());
  const replies = await Promise.all(
    Array.from({ length: 15 }, () => server.post('/radar/attempts', body, { 'idempotency-key': 'retry-1' })),
  );
  expect(new Set(replies.map(({ text }) => text)).size).toBe(1);
  expect((await server.post('/radar/attempts', body)).json.verdict).toBe('allow');
  expect((await server.post('/radar/attempts', wire(fresh()), { 'idempotency-key': 'retry-1' })).status).toBe(409);
});

test('errors reach the client as its own exceptions, and no key reaches the log', async () => {
  const theirs = (await attempt({}, clientFor(KEYS[1]))).attempt_id;
  for (const [name, work] of [
    ['UnauthorizedException', () => attempt({}, clientFor('sk_wrong'))],
    ['UnprocessableEntityException', () => attempt({ ipAddress: 'nowhere' })],
    ['UnprocessableEntityException', () => attempt({ action: 'leave' })],
    ['NotFoundException', () => workos.radar.updateAttempt({ id: 'radar_att_unknown', attemptStatus: 'success' })],
    ['NotFoundException', () => workos.radar.updateAttempt({ id: theirs, attemptStatus: 'success' })],
    ['BadRequestException', () => workos.radar.addListEntry({ type: 'country', action: 'block', entry: 'Australia' })],
    ['BadRequestException', () => workos.radar.addListEntry({ type: 'planet', action: 'block', entry: 'Mars' })],
  ]) {
    await expect(work()).rejects.toMatchObject({ name });
  }
  expect(await server.post('/radar/attempts', { email: 'x'.repeat(300_000) })).toMatchObject({
    status: 413,
    json: { code: 'payload_too_large' },
  });
  expect(
    (await server.post('/radar/attempts', `{"a":${'['.repeat(50_000)}${']'.repeat(50_000)}}`)).json.message,
  ).toContain('nests more than 32');
  expect(server.output).not.toContain('sk_');
});

test('there is no start without a key', async () => {
  await expect(serve({ api: { listen: 0 } })).rejects.toThrow('api.keys must list at least one key');
  await expect(serve({ api: { listen: 0, keys: [{ env: 'CREDENCE_UNSET' }] } })).rejects.toThrow(
    'CREDENCE_UNSET is not set',
  );
});

test('every write that was acknowledged survives kill -9', async () => {
  const path = folder();
  const config = { plugin: BUNDLED.filter(({ ref }) => ref === 'account') };
  const doomed = await serveApis(config, path);
  const acknowledged = [];
  const write = async () => {
    for (let i = 0; i < 500; i++) {
      const given = fresh();
      const { attempt_id: id } = (await doomed.post('/radar/attempts', wire(given))).json;
      await doomed.post(`/radar/attempts/${id}`, { attempt_status: 'success' }, {}, 'PUT');
      await doomed.post('/radar/lists/email/block', { entry: given.email });
      if (acknowledged.push({ id, given }) === 40) doomed.child.kill('SIGKILL');
    }
  };
  await Promise.allSettled([write(), write(), write(), write()]);
  expect(await doomed.exited).toEqual([null, 'SIGKILL']);

  const reborn = await serveApis(config, path);
  for (const { id, given } of acknowledged) {
    expect((await reborn.recorded(id)).feedback).toHaveProperty('success');
    const again = (await reborn.post('/radar/attempts', wire(given))).json;
    expect((await reborn.recorded(again.attempt_id)).tags).toEqual(['known-profile', 'list:email', 'restriction']);
  }
});

test('a country that is listed with no locations to check it is said to have no effect', async () => {
  const bare = await serveApis();
  expect(await bare.post('/radar/lists/country/block', { entry: 'AU' })).toMatchObject({
    status: 201,
    json: { message: expect.stringContaining('no effect') },
  });
});
