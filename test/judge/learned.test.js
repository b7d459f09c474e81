import { expect, test } from 'vitest';
import { restrict } from '../../common/decision/mass.js';
import { Model } from '../../host/judge/learned.js';
import { verdictOf } from '../../host/judge/verdict.js';
import { echo, eventually, hostOf, listen, send, serve, WEB } from '../support/index.js';

const POLICY = { trust: 0.2, suspicious: 0.6, restrict: 0.8, combine: 'dempster' };
const SETTINGS = {
  base: -4,
  votes: {
    'p/known': [
      [0.1, 0],
      [2.5, -1],
    ],
  },
  measures: {
    size: [
      [1, -1],
      [1000, 2],
    ],
  },
  kinds: { sort: { odd: 3 } },
};
const vote = (detection, strength, more) => ({
  plugin: 'p',
  detection,
  decision: restrict(strength),
  weight: 1,
  tags: [],
  ...more,
});

function judge(votes, measures = {}) {
  const labels = new Map(Object.entries(measures).map(([name, value]) => [`measure.${name}`, String(value)]));
  const all = [...votes, ...(new Model(SETTINGS).judge(votes, labels, POLICY)?.votes ?? [])];
  return verdictOf({ labels }, all, all, POLICY);
}

test.each([
  [[], {}, -4],
  [[], { size: 1e9, sort: 'odd' }, 1],
  [[], { size: -5, sort: 'constructor' }, -5],
  [[], { size: 'many' }, -4],
  [[vote('known', -Math.expm1(-0.1)), vote('new', -Math.expm1(-0.2))], {}, -3.7],
])('the score is the logistic function of the terms and the votes: %#', (votes, measures, logOdds) =>
  expect(judge(votes, measures).score).toBeCloseTo(1 / (1 + Math.exp(-logOdds)), 9),
);

test('a model lowers only what it has met', () => {
  const outcomes = [
    vote('known', 0.9),
    vote('known', 0.95),
    vote('new', 0.9),
    vote('new', 0.4),
    vote('known', 0.9, { error: 'it failed' }),
    vote('known', 0.9, { retryAfter: 5 }),
  ].map((one) => judge([one]).outcome);
  expect(outcomes.join(' ')).toBe('trusted restricted restricted suspected restricted restricted');
  expect(judge([vote('known', 0.9, { retryAfter: 5 })]).retryAfter).toBe(5);
  expect(judge([vote('new', 0.4)], { size: 1000 }).score).toBeGreaterThan(judge([vote('new', 0.4)]).score);
});

test("a model is for its own action, and is refused under Murphy's rule or with its points out of order", async () => {
  const host = await hostOf({ learned: { payment: { base: 3 } } });
  expect([(await host.evaluate({ action: 'payment' })).outcome, (await host.evaluate({ url: '/' })).outcome]).toEqual([
    'restricted',
    'accepted',
  ]);
  await expect(hostOf({ learned: { a: { base: 0 } }, thresholds: { combine: 'murphy' } })).rejects.toThrow(
    "needs Dempster's rule",
  );
  await expect(
    hostOf({
      learned: {
        a: {
          base: 0,
          measures: {
            x: [
              [2, 0],
              [1, 0],
            ],
          },
        },
      },
    }),
  ).rejects.toThrow('must be in the order');
});

test('a shadow has no say, and what it would restrict is counted and recorded', async () => {
  const server = await serve({
    plugin: [WEB],
    learned: { request: { base: 3, shadow: true } },
    proxy: { listen: 0, upstream: await listen(echo) },
    admin: { listen: 0 },
  });
  expect((await send(`${server.urls.proxy}/`)).status).toBe(200);
  await eventually(async () => {
    expect((await server.admin('GET', '/metrics')).text).toContain(
      'credence_shadow_disagreements_total{plugin="(learned)"} 1',
    );
    expect((await server.admin('GET', '/verdicts?q=learned:would-be-restricted')).text).toContain(
      '"outcome":"accepted"',
    );
  });
});
