import { v1beta1 } from '@google-cloud/recaptcha-enterprise';
import { credentials } from '@grpc/grpc-js';
import { beforeAll, describe, expect, test } from 'vitest';
import { KEYS, serveApis } from '../support/api.js';
import { newPage } from '../support/browser.js';
import { folder, lacks, later, listen, send } from '../support/index.js';
import { BROWSER } from '../support/story.js';

const LEAKED = Buffer.alloc(32, 0xfb);
const NEW_SITE = 'LOW_CONFIDENCE_SCORE';
const sites = [{ key: 'site', hostnames: ['127.0.0.1', '*.shop.example'] }];
let server;
let serial = 0;
beforeAll(async () => {
  const file = folder({ leaks: `\ufeff# hashes\r\n${LEAKED.toString('hex').toUpperCase()}\r\n\r\n` })('leaks');
  server = await serveApis({ api: { recaptcha: { sites, leaked_credentials: { file } } } });
});

const askToken = (on, origin, action = 'login', siteKey = 'site') =>
  send(`${on.urls.api}/recaptcha/token`, { headers: { origin }, body: JSON.stringify({ siteKey, action }) });
const tokenFor = async (action, on = server) => (await askToken(on, 'https://www.shop.example', action)).json.token;

/** The official client. With apiKey, projectId and universeDomain all given, it looks for no metadata server. */
function clientFor(transport, apiKey = KEYS[0]) {
  const common = { apiEndpoint: '127.0.0.1', apiKey, projectId: 'test', universeDomain: 'googleapis.com' };
  const own =
    transport === 'REST'
      ? { port: server.port, fallback: true, protocol: 'http' }
      : { port: server.grpcPort, sslCreds: credentials.createInsecure(), 'grpc.enable_http_proxy': 0 };
  const client = new v1beta1.RecaptchaEnterpriseServiceV1Beta1Client({ ...common, ...own });
  later(() => client.close());
  const options = (headers) => ({
    otherArgs: { headers: { ...(transport === 'gRPC' && { 'x-goog-api-key': apiKey }), ...headers } },
  });
  const parent = `projects/p${serial++}`;
  const create = async (assessment, headers) =>
    (await client.createAssessment({ parent, assessment }, options(headers)))[0];
  return {
    create,
    assess: async (event, more) =>
      create({
        event: {
          token: await tokenFor(event.expectedAction ?? 'login'),
          siteKey: 'site',
          userAgent: BROWSER,
          userIpAddress: '192.0.2.1',
          ...event,
        },
        ...more,
      }),
    annotate: (request) => client.annotateAssessment(request, options()),
  };
}

describe.each(['REST', 'gRPC'])('over %s', (transport) => {
  const status = (http, grpc) => ({ code: transport === 'REST' ? http : grpc });

  test('the score is 1 minus ours, with reasons from the votes', async () => {
    const { assess } = clientFor(transport);
    const plain = await assess({});
    expect(plain).toMatchObject({
      score: 0.5,
      reasons: [NEW_SITE],
      event: { siteKey: 'site' },
      tokenProperties: { valid: true, hostname: 'www.shop.example', action: 'login' },
    });
    expect(Number(plain.tokenProperties.createTime.seconds)).toBeGreaterThan(1.7e9);
    expect(plain.fraudPreventionAssessment).toBeFalsy();
    const bot = await assess({ userAgent: 'HeadlessChrome/130' });
    expect([bot.score, bot.reasons]).toEqual([
      expect.closeTo(1 - (await server.recorded(bot.name)).score, 5),
      ['AUTOMATION', NEW_SITE],
    ]);
  });

  test('a missing, forged, reused or misplaced token is reported as such, but a retry is no reuse', async () => {
    const { create } = clientFor(transport);
    const reasonOf = async (event, headers) => {
      const { valid, invalidReason } = (await create({ event }, headers)).tokenProperties;
      return valid || invalidReason;
    };
    const token = await tokenFor('login');
    const retry = { 'idempotency-key': 'once' };
    const forged = `${Buffer.from('{}').toString('base64url')}.${token.split('.')[1]}`;
    const reasons = [];
    for (const values of [
      [{}],
      [{ token: 'é' }],
      [{ token: forged }],
      [{ token, siteKey: 'other' }],
      [{ token }, retry],
      [{ token }, retry],
      [{ token }],
    ])
      reasons.push(await reasonOf(...values));
    expect(reasons).toEqual(['MISSING', 'MALFORMED', 'MALFORMED', 'SITE_MISMATCH', true, true, 'DUPE']);
  });

  test('annotations teach the account defender, within one project', async () => {
    const { assess, annotate } = clientFor(transport);
    const event = { hashedAccountId: Buffer.from([255, 254, 0]) };
    const labelsOf = async (more) => (await assess({ ...event, ...more })).accountDefenderAssessment.labels;
    await annotate({ name: (await assess(event)).name, reasons: ['CORRECT_PASSWORD', 'INITIATED_TWO_FACTOR'] });
    expect(await labelsOf()).toEqual([]);
    await annotate({ name: (await assess({})).name, annotation: 'LEGITIMATE', ...event });
    expect([await labelsOf(), await labelsOf({ userAgent: 'Other', userIpAddress: '::1' })]).toEqual([
      ['PROFILE_MATCH'],
      ['SUSPICIOUS_LOGIN_ACTIVITY'],
    ]);
    expect((await clientFor(transport).assess(event)).accountDefenderAssessment.labels).toEqual([]);
    for (let i = 0; i < 5; i++) await labelsOf({ expectedAction: 'signup' });
    expect(await labelsOf({ expectedAction: 'signup' })).toEqual(['SUSPICIOUS_ACCOUNT_CREATION']);
  });

  test('a whole transaction is echoed, gets only the risks that have evidence, and learns from its events', async () => {
    const { assess, annotate } = clientFor(transport);
    const address = {
      recipient: 'A',
      address: ['1 Road'],
      locality: 'L',
      administrativeArea: 'S',
      regionCode: 'GB',
      postalCode: 'N1',
    };
    const user = {
      accountId: 'u',
      creationMs: Date.now(),
      email: 'u@example.com',
      emailVerified: true,
      phoneNumber: '+1',
      phoneVerified: true,
    };
    const transactionData = {
      ...{
        transactionId: 't',
        paymentMethod: 'credit-card',
        cardBin: '411111',
        cardLastFour: '1111',
        currencyCode: 'USD',
        value: 20.5,
        shippingValue: 1,
      },
      ...{
        shippingAddress: address,
        billingAddress: address,
        user,
        merchants: [user],
        items: [{ name: 'i', value: 1, quantity: 2, merchantAccountId: 'm' }],
      },
      gatewayInfo: { name: 'g', gatewayResponseCode: '00', avsResponseCode: 'Y', cvvResponseCode: 'M' },
    };
    const pay = (more, event) => assess({ transactionData: { ...transactionData, ...more }, ...event });
    const first = await pay();
    expect(JSON.parse(JSON.stringify(first.event.transactionData))).toMatchObject({
      billingAddress: address,
      gatewayInfo: transactionData.gatewayInfo,
      items: [{ quantity: '2' }],
      value: 20.5,
    });
    expect(first.fraudPreventionAssessment.transactionRisk).toBeCloseTo(0.009, 3);
    expect(first.fraudPreventionAssessment.cardTestingVerdict).toBeFalsy();
    expect(
      (await pay({ value: 900, gatewayInfo: undefined })).fraudPreventionAssessment.stolenInstrumentVerdict.risk,
    ).toBeCloseTo(0.675);
    expect((await pay({}, { fraudPrevention: 'DISABLED' })).fraudPreventionAssessment).toBeFalsy();

    await annotate({
      name: first.name,
      transactionEvent: { eventType: 'CHARGEBACK', reason: '4837', value: 20.5, eventTime: { seconds: 1 } },
    });
    expect((await pay()).reasons).toEqual(['UNEXPECTED_USAGE_PATTERNS', 'SUSPECTED_CHARGEBACK', NEW_SITE]);
    for (const cardLastFour of ['0001', '0002']) await pay({ cardLastFour });
    expect(await pay({ cardLastFour: '0003' })).toMatchObject({
      reasons: expect.arrayContaining(['SUSPECTED_CARDING']),
      fraudPreventionAssessment: { cardTestingVerdict: { risk: expect.closeTo(0.7) } },
    });
  });

  test('every annotation, reason and transaction event of the proto becomes feedback', async () => {
    const { assess, annotate } = clientFor(transport);
    const { name } = await assess({});
    for (let number = 1; number <= 18; number++) {
      await annotate({ name, annotation: number % 5, reasons: [number % 15], transactionEvent: { eventType: number } });
    }
    expect(Object.keys((await server.recorded(name)).feedback)).toEqual(
      expect.arrayContaining([
        'legitimate',
        'fraud',
        'success',
        'failure',
        'chargeback',
        'chargeback-reversed',
        'payment-heuristics',
        'refund-reverse',
      ]),
    );
  });

  test("a password is checked against the operator's list, and its hash is not recorded", async () => {
    const { assess } = clientFor(transport);
    const check = (hashedUserCredentials) =>
      assess({}, { passwordLeakVerification: { hashedUserCredentials, canonicalizedUsername: 'ann' } });
    const [leaked, safe] = [await check(LEAKED), await check(Buffer.alloc(32))];
    expect([leaked, safe].map((one) => one.passwordLeakVerification.credentialsLeaked)).toEqual([true, false]);
    expect(JSON.stringify(await server.recorded(leaked.name))).not.toContain(LEAKED.toString('base64'));
  });

  test("errors have Google's codes", async () => {
    const { create, annotate } = clientFor(transport);
    const { name } = await create({});
    await expect(clientFor(transport, 'wrong').create({})).rejects.toMatchObject(status(401, 16));
    await expect(create({ event: { userIpAddress: 'nowhere' } })).rejects.toMatchObject(status(400, 3));
    await expect(create({ event: { token: 'x'.repeat(5e6) } })).rejects.toMatchObject(status(413, 8));
    await expect(annotate({ name: name.replace(/\/p\d+/, '/other'), annotation: 1 })).rejects.toMatchObject(
      status(404, 5),
    );
    await expect(clientFor(transport, KEYS[1]).annotate({ name, annotation: 1 })).rejects.toMatchObject(status(404, 5));
  });
});

test('a hand-written caller may put the key in the query and spell fields in snake case', async () => {
  const call = (key, body) =>
    send(`${server.urls.api}/v1beta1/projects/p/assessments?key=${key}`, { body: JSON.stringify(body) });
  expect((await call(KEYS[0], { event: { site_key: 's' } })).json).toMatchObject({
    event: { siteKey: 's' },
    tokenProperties: { valid: false },
    score: 0.35,
  });
  expect((await call('wrong', {})).json).toEqual({
    error: { code: 401, message: expect.any(String), status: 'UNAUTHENTICATED' },
  });
});

test('a token expires; and with no list of leaks or sites, no leak is denied and only local pages get tokens', async () => {
  const bare = await serveApis({ plugin: [], api: { recaptcha: { token_seconds: 1 } } });
  expect((await askToken(bare, 'https://shop.example')).status).toBe(403);
  const { token } = (await askToken(bare, 'http://localhost:3000')).json;
  await new Promise((resolve) => setTimeout(resolve, 1100));
  const { json } = await bare.post('/v1beta1/projects/p/assessments', {
    event: { token },
    passwordLeakVerification: { hashedUserCredentials: 'AAAA' },
  });
  expect([json.tokenProperties.invalidReason, json.passwordLeakVerification]).toEqual(['EXPIRED', undefined]);
});

test.skipIf(lacks('chromium'))(
  'in Chromium the script gets a token on an allowed host, and none on another',
  async () => {
    const site = await listen((_, response) =>
      response
        .setHeader('content-type', 'text/html')
        .end(`<script src="${server.urls.api}/recaptcha/enterprise.js?render=site"></script>`),
    );
    const page = await newPage();
    const execute = () =>
      page.evaluate(
        "new Promise((go) => grecaptcha.enterprise.ready(go)).then(() => grecaptcha.enterprise.execute('site', { action: 'checkout' }))",
      );
    await page.goto(site);
    const assessment = await clientFor('REST').create({
      event: { token: await execute(), siteKey: 'site', expectedAction: 'checkout' },
    });
    expect(assessment).toMatchObject({
      tokenProperties: { valid: true, hostname: '127.0.0.1', action: 'checkout' },
      reasons: ['AUTOMATION', NEW_SITE],
    });
    await page.goto(site.replace('127.0.0.1', 'localhost'));
    await expect(execute()).rejects.toThrow("not for this page's host");
  },
);

describe('what a site reports', () => {
  const account = { hashedAccountId: Buffer.from('one') };

  test('a right password with a failed second factor earns no trust, and many of them are brute force', async () => {
    const { assess, annotate } = clientFor('REST');
    for (let i = 0; i < 7; i++) {
      const { name } = await assess(account);
      for (const reason of ['CORRECT_PASSWORD', 'FAILED_TWO_FACTOR']) await annotate({ name, reasons: [reason] });
    }
    expect(await assess(account)).toMatchObject({
      reasons: expect.arrayContaining(['TOO_MUCH_TRAFFIC']),
      accountDefenderAssessment: { labels: ['SUSPICIOUS_LOGIN_ACTIVITY'] },
    });
  });

  test('calling an attempt legitimate adds nothing to its password, right or wrong', async () => {
    const scoreAfter = async (annotation) => {
      const { assess, annotate } = clientFor('REST');
      for (let i = 0; i < 2; i++) await annotate({ name: (await assess(account)).name, ...annotation });
      return (await assess(account)).score;
    };
    for (const reasons of [['CORRECT_PASSWORD'], ['INCORRECT_PASSWORD']])
      expect(await scoreAfter({ annotation: 'LEGITIMATE', reasons })).toBe(await scoreAfter({ reasons }));
  });

  test('a judgement can be corrected and corrected again, and a reversal undoes only its own chargeback', async () => {
    const { assess, annotate } = clientFor('REST');
    const pay = () => assess({ transactionData: { cardBin: '411111', cardLastFour: '1111' } });
    const isMarked = async () => (await pay()).reasons.includes('SUSPECTED_CHARGEBACK');
    const [{ name }, other] = [await pay(), await pay()];
    for (const annotation of ['LEGITIMATE', 'FRAUDULENT', 'FRAUDULENT', 'LEGITIMATE']) {
      await annotate({ name, annotation });
      expect([annotation, await isMarked()]).toEqual([annotation, annotation === 'FRAUDULENT']);
    }
    await annotate({ name, transactionEvent: { eventType: 'CHARGEBACK' } });
    await annotate({ name: other.name, transactionEvent: { eventType: 'CHARGEBACK_REVERSE' } });
    expect(await isMarked()).toBe(true);
    await annotate({ name, transactionEvent: { eventType: 'CHARGEBACK_REVERSE' } });
    expect(await isMarked()).toBe(false);
  });

  test("a chargeback does not mark other people's cards that end alike", async () => {
    const { assess, annotate } = clientFor('REST');
    const pay = (accountId) => assess({ transactionData: { cardLastFour: '4242', user: { accountId } } });
    await annotate({ name: (await pay('a')).name, reasons: ['CHARGEBACK_FRAUD'] });
    expect((await pay('a')).reasons).toContain('SUSPECTED_CHARGEBACK');
    expect((await pay('b')).reasons).not.toContain('SUSPECTED_CHARGEBACK');
  });
});

test.each([
  ['sign-in', 'login LOGIN user/sign_in adminLogin loginform'],
  ['sign-up', 'signup register createAccount'],
  ['assess', 'blog_index catalog_info gift_registry designing'],
])('these actions are a %s: %s', async (action, names) => {
  for (const expectedAction of names.split(' ')) {
    const { name } = await clientFor('REST').assess({ expectedAction });
    expect([expectedAction, (await server.recorded(name)).action]).toEqual([expectedAction, action]);
  }
});
