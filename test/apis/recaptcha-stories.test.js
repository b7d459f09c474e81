import { beforeAll, describe, expect, test } from 'vitest';
import { serveApis } from '../support/api.js';
import { send } from '../support/index.js';
import { BROWSER } from '../support/story.js';

let server;
let serial = 0;
beforeAll(async () => {
  server = await serveApis({ log: { verdicts: 'none' } });
});

/** Each story has a site of its own, which is new. */
const NEW_SITE = 'LOW_CONFIDENCE_SCORE';
const idOf = (name) => Buffer.from(name).toString('base64');

/** A project of its own, over REST. */
function site() {
  const parent = `/v1beta1/projects/p${serial++}`;
  async function assess(event) {
    const body = JSON.stringify({ siteKey: 'k', action: event.expectedAction ?? 'login' });
    const { token } = (
      await send(`${server.urls.api}/recaptcha/token`, { headers: { origin: 'http://localhost' }, body })
    ).json;
    const whole = { token, siteKey: 'k', userAgent: BROWSER, userIpAddress: '192.0.2.1', ...event };
    return (await server.post(`${parent}/assessments`, { event: whole })).json;
  }
  const pay = (accountId, more, userIpAddress = '192.0.2.1') =>
    assess({
      expectedAction: 'checkout',
      userIpAddress,
      transactionData: {
        cardBin: '411111',
        cardLastFour: '1111',
        value: 20,
        currencyCode: 'USD',
        user: { accountId },
        ...more,
      },
    });
  return {
    assess,
    pay,
    risk: async (...values) => (await pay(...values)).fraudPreventionAssessment.transactionRisk,
    annotate: async ({ name }, body) => expect((await server.post(`/v1beta1/${name}:annotate`, body)).status).toBe(200),
  };
}

describe('a correction clears', () => {
  test('a fraudulent chargeback that is reversed', async () => {
    const { pay, risk, annotate } = site();
    const first = await pay('a');
    await annotate(first, { reasons: ['CHARGEBACK_FRAUD'] });
    expect(await risk('a', { transactionId: 't' })).toBeGreaterThan(0.8);
    await annotate(first, { transactionEvent: { eventType: 'CHARGEBACK_REVERSE' } });
    expect(await risk('a', { transactionId: 't' })).toBeLessThanOrEqual(0.5);
  });

  test("a takeover's victim", async () => {
    const { assess, pay, risk, annotate } = site();
    await annotate(await pay('a', {}, '203.0.113.1'), { annotation: 'FRAUDULENT' });
    const own = { cardLastFour: '2222', transactionId: 't' };
    const refused = await pay('a', own);
    expect(refused.score).toBeLessThan(0.2);
    await annotate(refused, { annotation: 'LEGITIMATE' });
    expect(await risk('a', own)).toBeLessThanOrEqual(0.5);
    expect((await assess({ hashedAccountId: idOf('a') })).reasons).toEqual([NEW_SITE]);
  });
});

test('a stranger with the same BIN and last four is not restricted by that alone', async () => {
  const { pay, risk, annotate } = site();
  await annotate(await pay('a'), { reasons: ['CHARGEBACK_FRAUD'] });
  expect(await risk('b', {}, '203.0.113.1')).toBeLessThan(0.8);
});

test('a right password is no success once a second factor is open', async () => {
  const { assess, annotate } = site();
  const account = { hashedAccountId: idOf('a') };
  const first = await assess(account);
  for (const reason of ['CORRECT_PASSWORD', 'INITIATED_TWO_FACTOR']) await annotate(first, { reasons: [reason] });
  expect((await assess(account)).accountDefenderAssessment.labels ?? []).toEqual([]);
  await annotate(first, { reasons: ['PASSED_TWO_FACTOR'] });
  expect((await assess(account)).accountDefenderAssessment.labels).toEqual(['PROFILE_MATCH']);
});

test.each([
  ['COP', 100_000],
  ['HUF', 9000],
  ['NGN', 38_000],
])('a first order of $25 in %s is ordinary, and so are its retries', async (currencyCode, value) => {
  const { risk } = site();
  const order = { currencyCode, value, transactionId: 't', user: { accountId: 'a', creationMs: Date.now() } };
  for (let i = 0; i < 7; i++) expect(await risk('a', order)).toBeCloseTo(0.0125, 3);
  expect(await site().risk('a', { ...order, value: value * 100 })).toBeGreaterThan(0.6);
});

test("the gateway's codes count, and more for a large sum", async () => {
  const risk = (value, gatewayInfo) => site().risk('a', { value, gatewayInfo });
  const wrong = { cvvResponseCode: 'N', avsResponseCode: 'N' };
  expect(await risk(9000, wrong)).toBeGreaterThan(0.9);
  expect(await risk(20, { gatewayResponseCode: '43' })).toBeGreaterThan(0.9);
  expect(await risk(20, { avsResponseCode: 'N' })).toBeLessThan(0.6);
});

test("an account's third payment in a day is flagged, whatever its cards", async () => {
  const { risk } = site();
  const risks = [];
  for (const cardLastFour of ['0001', '0002', '0003']) risks.push((await risk('a', { cardLastFour })) > 0.6);
  expect(risks).toEqual([false, false, true]);
});

test('wrong passwords on accounts that only the annotations name are stuffing', async () => {
  const { assess, annotate } = site();
  for (let i = 0; i < 25; i++)
    await annotate(await assess({}), { reasons: ['INCORRECT_PASSWORD'], hashedAccountId: idOf(`u${i}`) });
  const { name, score } = await assess({});
  expect([(await server.recorded(name)).tags, score < 0.2]).toEqual([
    expect.arrayContaining(['credential-stuffing']),
    true,
  ]);
});

test('150 form posts from one address are too much traffic', async () => {
  const { assess } = site();
  for (let i = 0; i < 149; i++) await assess({ expectedAction: 'contact' });
  expect((await assess({ expectedAction: 'contact' })).reasons).toEqual(['TOO_MUCH_TRAFFIC']);
});

test('spam is held against the account, and is no chargeback', async () => {
  const { assess, pay, annotate } = site();
  const hashedAccountId = idOf('a');
  await annotate(await assess({ hashedAccountId }), { annotation: 'FRAUDULENT', reasons: ['SOCIAL_SPAM'] });
  await annotate(await pay('b'), { annotation: 'FRAUDULENT', reasons: ['SOCIAL_SPAM'] });
  expect([(await assess({ hashedAccountId })).reasons, (await pay('b')).reasons]).toEqual(
    Array(2).fill(['UNEXPECTED_USAGE_PATTERNS', NEW_SITE]),
  );
});

test('a well-known honest user scores 0.9', async () => {
  const { assess, annotate } = site();
  const account = { hashedAccountId: idOf('a') };
  for (let i = 0; i < 10; i++) await annotate(await assess(account), { reasons: ['CORRECT_PASSWORD'] });
  expect((await assess(account)).score).toBeCloseTo(0.9);
  expect((await assess({ ...account, userAgent: 'Mozilla/5.0 (iPhone)' })).reasons).toEqual([
    'UNEXPECTED_ENVIRONMENT',
    NEW_SITE,
  ]);
});

test('a site is new for its first 50 assessments, whatever other sites do', async () => {
  const { assess } = site();
  const isNew = async (siteKey, i) =>
    (await assess({ siteKey, userIpAddress: `10.0.0.${i}` })).reasons?.includes(NEW_SITE) ?? false;
  const answers = [];
  for (let i = 0; i < 52; i++) answers.push(await isNew('k', i));
  expect([answers.lastIndexOf(true), answers.indexOf(false), await isNew('another', 1)]).toEqual([49, 50, true]);
});

test('a second factor that is never passed counts as one that failed, and one that is passed does not', async () => {
  const scoresAfter = async (...annotations) => {
    const { assess, annotate } = site();
    const scores = [];
    for (let i = 0; i < 10; i++) {
      const assessment = await assess({ hashedAccountId: idOf('a') });
      for (const reason of annotations) await annotate(assessment, { reasons: [reason] });
      scores.push(assessment.score);
    }
    return scores;
  };
  const abandoned = await scoresAfter('INITIATED_TWO_FACTOR');
  expect(abandoned).toEqual(await scoresAfter('FAILED_TWO_FACTOR'));
  expect(abandoned).toEqual(await scoresAfter('INITIATED_TWO_FACTOR', 'FAILED_TWO_FACTOR'));
  expect(abandoned.at(-1)).toBeLessThan((await scoresAfter()).at(-1));
  expect(Math.min(...(await scoresAfter('INITIATED_TWO_FACTOR', 'PASSED_TWO_FACTOR')))).toBe(0.5);
});

test("a guest's card is counted as an account is", async () => {
  const risksOf = async (user) => {
    const { risk } = site();
    const risks = [];
    for (let i = 0; i < 5; i++) risks.push(await risk('a', { user }));
    return risks;
  };
  const guest = await risksOf(undefined);
  expect(guest).toEqual(await risksOf({ accountId: 'a' }));
  expect(guest.map((risk, at) => [risk > (guest[at - 1] ?? 0), risk > 0.6])).toEqual(
    [false, false, true, true, true].map((high) => [true, high]),
  );
});

test("a payment's risk is a probability, which rises with its value and does not need a token", async () => {
  const risk = async (value, paymentMethod, more) =>
    (await site().assess({ transactionData: { value, paymentMethod, currencyCode: 'USD' }, ...more }))
      .fraudPreventionAssessment.transactionRisk;
  const risks = [
    await risk(20, 'credit-card'),
    await risk(900, 'credit-card'),
    await risk(90_000, 'credit-card'),
    await risk(90_000, 'gift-card'),
  ];
  expect(risks).toEqual([...new Set(risks)].sort());
  expect([risks[0] < 0.02, risks[3] > 0.2, risks[3] < 0.5]).toEqual([true, true, true]);
  expect(await risk(20, 'credit-card', { token: '' })).toBe(risks[0]);
});
