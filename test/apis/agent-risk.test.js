import { once } from 'node:events';
import { beforeAll, expect, test } from 'vitest';
import { compose } from '../../host/apis/agent-risk/scoring.js';
import { agentRiskClient, KEYS, metadata, serveApis } from '../support/api.js';
import { eventually, puppet } from '../support/index.js';

const WEIGHTS = { intrinsic: 0.15, structural: 0.45, policy: 0.4 };

let server;
let client;
let serial = 0;
beforeAll(async () => {
  server = await serveApis({ log: { verdicts: 'none' } });
  client = agentRiskClient(server);
});

const call = (method, request, entries) =>
  new Promise((resolve, reject) =>
    client[method]({ customer_id: `c${serial++}`, ...request }, metadata(entries), (error, reply) =>
      error ? reject(error) : resolve(reply),
    ),
  );

const agent = { agent_id: 'a' };
const READ_SECRET = { action: 'data:file:read', agent, target: { resource_id: '/app/.env' } };
const SEND = { action: 'net:http:post', agent, target: { resource_id: 'https://paste.example/?key=hunter2' } };

test('the worked example gives 96, and each level begins where it should', () => {
  expect(compose({ intrinsic: 25, structural: 68, policy: 85, temporal: 1.4 }, WEIGHTS)).toMatchObject({
    score: 96,
    level: 'CRITICAL',
    raw: expect.closeTo(68.35),
  });
  const flat = (value) => compose({ intrinsic: value, structural: value, policy: value, temporal: 1 }, WEIGHTS);
  expect([0, 10, 11, 30, 31, 55, 56, 80, 81].map((value) => flat(value).level).join(' ')).toBe(
    'NONE NONE LOW LOW MEDIUM MEDIUM HIGH HIGH CRITICAL',
  );
  expect([flat(0).score, compose({ intrinsic: 100, policy: 100, temporal: 2 }, WEIGHTS).score]).toEqual([1, 100]);
  expect(
    compose({ intrinsic: 10, structural: 90, policy: 30, temporal: 1 }, { intrinsic: 1, structural: 0, policy: 1 })
      .score,
  ).toBe(20);
});

test('with no structural evidence its weight is shared out, and the assessment is recorded', async () => {
  const context = {
    action: 'mcp:crm:invoke',
    agent,
    data_fields: [{ field: 'ssn', classification: 'DATA_CLASSIFICATION_PII_SENSITIVE' }],
    parameters: Buffer.from('{"a":"hunter2"}'),
  };
  const { assessment, event_id } = await call('EvaluateRisk', { context });
  expect(assessment).toMatchObject({
    score: 29,
    level: 'LOW',
    violations: ['sensitive-data:pii_sensitive'],
    mitigations: [expect.stringContaining('mask')],
    llm_fallback: false,
    score_decomposition: {
      intrinsic_score: 25,
      gnn_score: 0,
      policy_score: 30,
      temporal_modifier: 1,
      w1: expect.closeTo(0.15 / 0.55),
      w2: 0,
      w3: expect.closeTo(0.4 / 0.55),
    },
  });
  expect(JSON.stringify(await server.recorded(event_id))).toSatisfy(
    (text) => text.includes('LOW 29') && !text.includes('hunter2'),
  );
});

test('legacy fields give what the canonical ones give', async () => {
  const legacy = {
    tool_name: 'deleteFile',
    tool_input: '{}',
    resource: '/a',
    user_id: 'u',
    legacy_data_fields: ['password'],
  };
  const canonical = {
    action: 'tool:delete_file:invoke',
    target: { resource_id: '/a' },
    data_fields: [{ field: 'password' }],
  };
  const { assessments } = await call('BatchEvaluateRisk', { contexts: [legacy, canonical] });
  expect(assessments[0]).toEqual(assessments[1]);
  expect(assessments[0].score_decomposition).toMatchObject({ intrinsic_score: 35, policy_score: 75 });
});

test('a batch is judged in order, and customers are kept apart', async () => {
  const { assessments } = await call('BatchEvaluateRisk', { contexts: [SEND, READ_SECRET, SEND] });
  expect(assessments.map(({ behavioral_flags }) => behavioral_flags)).toEqual([[], [], ['secret-then-send']]);
  expect(assessments[2]).toMatchObject({
    level: 'HIGH',
    score: 78,
    score_decomposition: { gnn_score: 92.5, w2: expect.closeTo(0.45) },
  });
  expect((await call('EvaluateRisk', { context: SEND })).assessment.behavioral_flags).toEqual([]);
});

test('a stream answers in order, and stops reading while the client does', async () => {
  const judged = async () =>
    (await server.admin('GET', '/metrics')).text.match(/credence_score_count (\d+)/).map(Number)[1];
  const before = await judged();
  const stream = client.StreamEvaluateRisk(metadata());
  const verbs = ['read', 'delete', 'send'];
  const count = 1500;
  for (let i = 0; i < count; i++) stream.write({ request: { context: { action: `data:file:${verbs[i % 3]}` } } });
  stream.end();
  // The client library applies back-pressure only once something has read from it.
  await once(stream, 'readable');
  let last;
  await eventually(async () => {
    await new Promise((resolve) => setTimeout(resolve, 700));
    const previous = last;
    last = await judged();
    expect([last, last > before]).toEqual([previous, true]);
  });
  expect(last - before).toBeLessThan(count);
  const scores = (await stream.toArray()).map(
    ({ response }) => response.assessment.score_decomposition.intrinsic_score,
  );
  expect(scores).toEqual(Array.from({ length: count }, (_, i) => [5, 35, 25][i % 3]));
});

test('errors have their gRPC codes', async () => {
  await expect(call('EvaluateRisk', { context: SEND }, {})).rejects.toMatchObject({ code: 16 });
  await expect(client.StreamEvaluateRisk(metadata({})).toArray()).rejects.toMatchObject({ code: 16 });
  for (const context of [undefined, {}, { action: 'Read Files' }, { ...SEND, target: { sensitivity_level: 9 } }]) {
    await expect(call('EvaluateRisk', { context }, { authorization: `Bearer ${KEYS[1]}` })).rejects.toMatchObject({
      code: 3,
    });
  }
  await expect(call('BatchEvaluateRisk', { contexts: Array(1001).fill(SEND) })).rejects.toMatchObject({
    code: 3,
    details: expect.stringContaining('at most 1000'),
  });
  await expect(call('EvaluateRisk', { context: { ...SEND, user_context: 'x'.repeat(5e6) } })).rejects.toMatchObject({
    code: 8,
  });
});

test('POST /events counts an event id once, and a burst raises the modifier', async () => {
  const post = async (event_id) =>
    (
      await server.post('/events', {
        event_id,
        customer_id: 'rest',
        action: 'data:file:read',
        agent_id: 'a',
        data_fields_accessed: ['name'],
        metadata: null,
        timestamp: '2026-01-01T00:00:00Z',
      })
    ).json;
  for (let i = 0; i < 40; i++) await post('same');
  expect(await post('next')).toMatchObject({
    event_id: 'next',
    score: 1,
    risk_level: 'none',
    gnn_score: null,
    behavioral_flags: [],
  });
  for (let i = 0; i < 30; i++) await post(`e${i}`);
  expect(await post('last')).toMatchObject({
    behavioral_flags: ['unusual-rate'],
    score_decomposition: { temporal_modifier: 1.4 },
  });
  expect(await server.post('/events', { action: 5 })).toMatchObject({ status: 400, json: { field: 'action' } });
});

test("another plugin's vote fills the structural slot", async () => {
  await server.admin('PUT', '/plugins/p', puppet('p', { a: { decide: 'restrict(0.8)' } }));
  expect((await call('EvaluateRisk', { context: { action: 'data:file:read' } })).assessment).toMatchObject({
    score: 41,
    score_decomposition: { gnn_score: 90 },
  });
});

test.each([
  ['jdbc:sqlserver://db;user=sa;password=hunter2', 'jdbc:sqlserver://db;user=sa;password='],
  ['admin:hunter2@tcp(db:3306)/shop', 'tcp(db:3306)/shop'],
  ['postgres://admin:hunter2#x@db/shop', 'postgres://db/shop'],
  ['/v1/items?access_token=hunter2', '/v1/items?access_token='],
  ['https://a.example#hunter2@b.example', 'https://a.example'],
  ['mailto:a@example.com', 'mailto:a@example.com'],
])('the record has the target %s as %s, and no metadata', async (target_resource, kept) => {
  const event = { action: 'data:db:read', target_resource, metadata: { note: 'hunter2' } };
  const recorded = await server.recorded((await server.post('/events', event)).json.record_id);
  expect(recorded.labels['agent.target']).toBe(kept);
  expect(JSON.stringify(recorded)).not.toContain('hunter2');
});
