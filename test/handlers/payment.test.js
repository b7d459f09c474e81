import { beforeAll, expect, test } from 'vitest';
import { payments } from '../../bench/support/payments.js';
import { qualityOf } from '../../host/backtest/learn/quality.js';
import { hostOf } from '../support/index.js';
import { LONDON, mmdbFile, SYDNEY } from '../support/mmdb.js';
import { flagged, story } from '../support/story.js';

const pay = (user, card, { labels, ...more } = {}) => ({
  action: 'payment',
  labels: { 'user.id': user, 'txn.card': card, 'txn.value': 20, ...labels },
  ...more,
});
let host;
beforeAll(async () => {
  host = await hostOf({ plugin: [{ ref: 'payment', path: 'builtin:payment' }], geo: { path: mmdbFile() } });
});

test("trying card after card is blocked, with or without an account, and a shop's till is not", async () => {
  expect(await story(host).repeat(8, (i) => pay('u', `c${i}`))).toBe('2 accepted, 1 suspected, 5 restricted');
  expect(await story(host).repeat(14, (i) => pay(undefined, `c${i}`, { report: 'failure' }))).toBe(
    '6 accepted, 6 suspected, 2 restricted',
  );
  expect(await story(host).repeat(30, (i) => pay(`u${i}`, `c${i}`, { report: 'success' }))).toBe('30 accepted');
  expect(
    await story(host).repeat(3, (i) => pay('u', i < 2 ? 'expired' : 'good', { report: i < 2 ? 'failure' : 'success' })),
  ).toBe('3 accepted');
});

test.each([
  ['a gift abroad', LONDON, 'AU', 900, 400, 'accepted'],
  ['a purchase on holiday', SYDNEY, 'GB', 900, 400, 'accepted'],
  ['a small first purchase', LONDON, 'GB', 30, 0, 'accepted'],
  ['a large first purchase', LONDON, 'GB', 900, 0, 'suspected'],
  ['buying and shipping far from the card', SYDNEY, 'FR', 30, 400, 'suspected'],
  ['both at once', SYDNEY, 'FR', 900, 0, 'restricted'],
])('%s', async (_, ip, shipping, value, ageInDays, outcome) => {
  const { happen, now } = story(host);
  const labels = {
    'txn.billing.country': 'gb',
    'txn.shipping.country': shipping,
    'txn.value': value,
    'user.created': now() - ageInDays * 86_400_000,
  };
  expect((await happen(pay('u', 'c', { ip, labels }))).outcome).toBe(outcome);
});

test("one card on many accounts is blocked, and a family's is not", async () => {
  expect(await story(host).repeat(7, (i) => pay(`u${i}`, 'c', { ip: `10.0.0.${i}` }))).toBe(
    '3 accepted, 3 suspected, 1 restricted',
  );
});

test('a reported chargeback changes later verdicts, until it is reversed', async () => {
  const { id } = await host.evaluate(pay('disputer', 'card'));
  await host.report(id, 'chargeback');
  expect(await host.evaluate(pay('someone else', 'card'))).toMatchObject(flagged('suspected', 'chargeback-history'));
  await host.report(id, 'chargeback-reversed');
  expect((await host.evaluate(pay('disputer', 'another'))).outcome).toBe('accepted');
  await host.report(id, 'fraud');
  expect((await host.evaluate(pay('disputer', 'another'))).outcome).toBe('restricted');
});

test('the score rises with value, with pace and with repetition', async () => {
  const last = async (values, seconds) => {
    const { happen, wait } = story(host);
    let score;
    for (const value of values) {
      wait(seconds);
      ({ score } = await happen(pay('u', 'c', { labels: { 'txn.value': value } })));
    }
    return score;
  };
  const scores = [
    await last([5], 0),
    await last([50], 0),
    await last([9, 50], 7200),
    await last([9, 50], 60),
    await last([50, 50], 60),
  ];
  for (let count = 3; count <= 20; count++) scores.push(await last(Array(count).fill(50), 1800));
  expect(scores).toEqual([...new Set(scores)].sort());
  expect(await last([1e12], 0)).toBeLessThan(0.8);
});

test.each([true, false])("an invented shop's fraud is ranked high (accounts: %s)", async (hasAccounts) => {
  const scored = [];
  for (const { hostile, ...event } of payments(1500, hasAccounts))
    scored.push({ hostile, ...(await host.evaluate({ ...event, tenant: `shop ${hasAccounts}` })) });
  expect(qualityOf(scored).auc).toBeGreaterThan(0.8);
});
