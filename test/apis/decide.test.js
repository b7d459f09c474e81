import { beforeAll, describe, expect, test } from 'vitest';
import { decide, KINDS, MODES, SENSITIVITIES } from '../../host/apis/decide/pipeline.js';
import { ACTIONS, POLICY_PROFILES } from '../../host/config/api.js';
import { KEYS, serveApis } from '../support/api.js';
import { puppet } from '../support/index.js';

const scores = (...values) =>
  Object.fromEntries(
    ['trust', 'threat', 'deviation'].map((axis, i) => [axis, { score: values[2 * i], confidence: values[2 * i + 1] }]),
  );
const interaction = (kind, mode, sensitivity) => ({ kind, mode, sensitivity });
const LIGHT = interaction('fetch', 'read_only', 'low');
const HEAVY = interaction('submit_credentials', 'privileged', 'critical');
const IN_STATE = {
  A: scores(90, 0.9, 70, 0.8, 90, 0.1),
  B: scores(39, 0.7, 69, 0.7, 70, 0.7),
  C: scores(20, 0.5, 80, 0.6, 90, 0.5),
  D: scores(70, 0.3, 70, 0.3, 10, 0.3),
  E: scores(70, 0.9, 39, 0.9, 39, 0.9),
  F: scores(40, 0.55, 40, 0.55, 70, 0.55),
};

describe('the pipeline', () => {
  test.each([
    ['A', 'sandbox deny deny deny'],
    ['B', 'caution sandbox escalate escalate'],
    ['C', 'caution caution sandbox escalate'],
    ['D', 'caution sandbox sandbox escalate'],
    ['E', 'proceed proceed proceed caution'],
    ['F', 'proceed caution sandbox sandbox'],
  ])('state %s routes to %s', (state, row) => {
    const traces = POLICY_PROFILES.map((profile) => decide(IN_STATE[state], LIGHT, profile));
    expect(traces[0].state).toBe(state);
    expect(traces.map(({ action }) => action.replace(/proceed_with_|_to_human/, '')).join(' ')).toBe(row);
  });

  test('a critical tier shifts a clear threat two steps, and each clamp applies', () => {
    expect(decide(IN_STATE.A, HEAVY, 'open')).toMatchObject({ tier: 'critical', routed: 'sandbox', action: 'deny' });
    expect(decide(IN_STATE.A, interaction('initiate_payment', 'read_only', 'low'), 'open')).toMatchObject({
      tier: 'high',
      action: 'escalate_to_human',
    });
    expect(decide(scores(20, 0.9, 60, 0.69, 80, 0.69), HEAVY, 'strict')).toMatchObject({
      shifted: 'deny',
      clamp: 'low-confidence',
      action: 'escalate_to_human',
    });
    expect(decide(IN_STATE.B, HEAVY, 'strict').action).toBe('deny');
    expect(decide(IN_STATE.C, HEAVY, 'open')).toMatchObject({
      shifted: 'sandbox',
      clamp: 'high-uncertainty',
      action: 'escalate_to_human',
    });
  });

  test('over every combination, a stricter profile or a higher tier never gives a milder action', () => {
    const interactions = Object.keys(KINDS)
      .flatMap((kind) =>
        Object.keys(MODES).flatMap((mode) =>
          Object.keys(SENSITIVITIES).map((sensitivity) => interaction(kind, mode, sensitivity)),
        ),
      )
      .sort(
        (a, b) =>
          KINDS[a.kind] +
          MODES[a.mode] +
          SENSITIVITIES[a.sensitivity] -
          (KINDS[b.kind] + MODES[b.mode] + SENSITIVITIES[b.sensitivity]),
      );
    const axes = [null, 39, 69, 70].flatMap((score) =>
      [0.2, 0.6, 0.7, 0.9].map((confidence) => ({ score, confidence })),
    );
    const milder = [];
    for (const given of axes.flatMap((trust) =>
      axes.flatMap((threat) => axes.map((deviation) => ({ trust, threat, deviation }))),
    )) {
      const grid = POLICY_PROFILES.map((profile) =>
        interactions.map((one) => ACTIONS.indexOf(decide(given, one, profile).action)),
      );
      if (grid.some((row, p) => row.some((severity, i) => severity < row[i - 1] || severity < grid[p - 1]?.[i])))
        milder.push(given);
    }
    expect(milder).toEqual([]);
  });
});

describe('POST /v1/decide', () => {
  let server;
  beforeAll(async () => {
    server = await serveApis({ api: { decide: { routing: { C: { open: 'proceed' } } } } });
  });
  const ask = async (value, more, headers) =>
    (
      await server.post(
        '/v1/decide',
        { target: { type: value.includes('/') ? 'url' : 'domain', value }, ...more },
        headers,
      )
    ).json;

  test('the two worked examples', async () => {
    expect(await ask('a.example', { scores: scores(28, 0.71, 62, 0.68, 74, 0.82), interaction: HEAVY })).toMatchObject({
      trace: { state: 'B', tier: 'critical', routed: 'sandbox' },
      decision: { recommended_action: 'escalate_to_human' },
      uncertainty: { state: 'medium', requires_human_review: true },
    });
    expect(
      (
        await ask('b.example', {
          scores: scores(34, 0.76, 68, 0.72, 81, 0.84),
          interaction: interaction('navigate', 'read_only', 'medium'),
        })
      ).decision,
    ).toMatchObject({
      recommended_action: 'sandbox',
      action_confidence: 0.74,
      reason_codes: ['HIGH_INFRASTRUCTURE_DEVIATION', 'LOW_REPUTATION_EVIDENCE'],
    });
  });

  test.each([
    ['github.com', 'proceed', 'STRONG_BRAND_ALIGNMENT'],
    ['example.org', 'proceed_with_caution', 'LOW_REPUTATION_EVIDENCE'],
    ['example.org/go?to=https://a.example', 'proceed_with_caution', 'LOW_REPUTATION_EVIDENCE'],
    ['login.microsoftonline.com', 'proceed_with_caution', 'LOW_REPUTATION_EVIDENCE'],
    ['support.applebees.com', 'proceed_with_caution', 'LOW_REPUTATION_EVIDENCE'],
    ['xkqzjvbwptrm.com', 'sandbox', 'GENERATED_NAME'],
    ['203.0.113.9', 'sandbox', 'ADDRESS_LITERAL'],
    ['pаypal.com', 'deny', 'BRAND_MISMATCH'],
    ['https://paypal.com:x@evil.example/', 'deny', 'BRAND_MISMATCH'],
  ])('the bundled plugin has %s answered with %s', async (value, action, code) => {
    const { decision, evidence } = await ask(value);
    expect([decision.recommended_action, decision.reason_codes[0], evidence.highlights[0].code]).toEqual([
      action,
      code,
      code,
    ]);
  });

  test("the reply is whole, and the record has none of the URL's secrets", async () => {
    const reply = await ask('HTTPS://me:hunter2@Shop.Example.:8443/a?token=hunter2', {
      options: { include_evidence: false },
      policy: { profile: 'open' },
    });
    expect(reply).toMatchObject({
      request_id: expect.stringMatching(/^dec_[0-9a-f]{26}$/),
      target: { type: 'url', normalized: 'shop.example' },
      interaction: interaction('fetch', 'read_only', 'medium'),
      policy_applied: { profile: 'open' },
      scores: scores(45, 0.1, 38, 0.25, 38, 0.25),
      decision: { recommended_action: 'proceed' },
      uncertainty: { state: 'high', drivers: expect.arrayContaining(['LOW_TRUST_CONFIDENCE']) },
    });
    expect([reply.evidence, Date.parse(reply.validity.valid_until) - Date.parse(reply.validity.evaluated_at)]).toEqual([
      undefined,
      300_000,
    ]);
    expect(JSON.stringify(await server.recorded(reply.request_id))).toSatisfy(
      (text) => text.includes('shop.example') && !text.includes('hunter2'),
    );
  });

  test("history is the tenant's own, counts a retry once, and never changes the action", async () => {
    const check = (state, headers) =>
      ask('history.example', { scores: IN_STATE[state] }, { 'x-api-key': KEYS[1], ...headers });
    expect((await check('E')).temporal_state).toMatchObject({
      observation_count: 1,
      cohort_match_percentile: null,
      transition_prob: null,
      risk_multiplier: 1,
    });
    for (let i = 0; i < 3; i++) await check('E');
    await check('E', { 'idempotency-key': 'k' });
    expect((await check('E', { 'idempotency-key': 'k' })).temporal_state).toMatchObject({
      observation_count: 5,
      cohort_match_percentile: 100,
      transition_prob: 1,
      risk_multiplier: 0.95,
    });
    expect((await check('A')).temporal_state).toMatchObject({
      changed_quickly: true,
      transition_prob: 0.2,
      risk_multiplier: 1.5,
    });
    expect(await check('E')).toMatchObject({
      decision: { recommended_action: 'proceed' },
      temporal_state: { changed_quickly: true },
    });
    expect((await ask('history.example')).temporal_state.observation_count).toBe(1);
  });

  test('the short form, the /api prefix and a bearer key work, and mistakes are named', async () => {
    expect((await server.post('/api/v1/decide', { domain: 'github.com' })).json.decision.recommended_action).toBe(
      'proceed',
    );
    expect(await server.post('/v1/decide', {}, { 'x-api-key': 'wrong' })).toMatchObject({
      status: 401,
      json: { error: 'unauthenticated' },
    });
    for (const [value, more, field] of [
      ['a b', {}, 'target.value'],
      ['a.example', { interaction: { kind: 'fly' } }, 'interaction.kind'],
      ['a.example', { scores: scores(101, 1, 1, 1, 1, 1) }, 'scores.trust.score'],
    ]) {
      expect(await ask(value, more)).toMatchObject({ error: 'invalid_argument', field });
    }
  });

  test('swapping the plugin changes the answer, and an axis with no evidence has no score', async () => {
    await server.admin('PUT', '/plugins/domain', puppet('domain', { a: { decide: 'restrict(0.9)' } }));
    expect(await ask('github.com')).toMatchObject({
      decision: { recommended_action: 'deny' },
      scores: scores(5, 0.9, 95, 0.9, null, 0),
    });
  });
});
