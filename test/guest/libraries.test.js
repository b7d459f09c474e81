import { createHmac, generateKeyPairSync } from 'node:crypto';
import { exportJWK, exportSPKI, generateKeyPair, SignJWT } from 'jose';
import { beforeAll, describe, expect, test, vi } from 'vitest';
import { FUEL_FOR_BODIES } from '../../host/build/advice.js';
import { loadPlugin } from '../../host/testing/index.js';
import { calls } from '../fixtures/library-calls.js';
import { cli, ENGINES, here } from '../support/index.js';

const { publicKey, privateKey } = await generateKeyPair('RS256');
const token = await new SignJWT({ sub: 'ann' }).setProtectedHeader({ alg: 'RS256' }).sign(privateKey);
const fetch = async () =>
  Response.json({ id: 'cus_1', keys: [await exportJWK(publicKey)] }, { headers: { 'request-id': 'req_1' } });
vi.stubGlobal('fetch', fetch);

const valid = {
  site: 'https://bücher.example/a',
  mood: '😀',
  at: '2030-01-01T00:00:00Z',
  net: '2001:db8::/32',
  data: 'YQ==',
};
const BODY = JSON.stringify({
  items: Array.from({ length: 1180 }, (_, at) => ({ sku: `SKU-${at}`, count: at + 1, note: 'a note hère' })),
});
const pem = (type, options) => {
  const [publicKeyEncoding, privateKeyEncoding] = ['spki', 'pkcs8'].map((type) => ({ type, format: 'pem' }));
  const pair = generateKeyPairSync(type, { ...options, publicKeyEncoding, privateKeyEncoding });
  return { key: pair.publicKey, secret: pair.privateKey };
};
const [rsa, ec] = [pem('rsa', { modulusLength: 2048 }), pem('ec', { namedCurve: 'P-256' })];
const header = `t=1800000000,v1=${createHmac('sha256', 'whsec_1').update(`1800000000.${BODY}`).digest('hex')}`;
const confused = await new SignJWT({ items: [] }).setProtectedHeader({ alg: 'HS256' }).sign(Buffer.from(rsa.key));

/** These work through the body in JavaScript. */
const COSTLY_CALLS = [
  ['standardwebhooks', 'whsec_YWJjZGVmZ2hpamtsbW5vcHFyc3R1dnd4', BODY],
  ['jsonSchema', null, BODY.replace('"count":1180', '"count":0')],
  ['graphqlSize', null, `{${'user(id: 12) { name email } '.repeat(2150)}}`],
];
const CALLS = [
  ['stripeWebhook', { header, secret: 'whsec_1' }],
  ['stripeWebhook', { header, secret: 'whsec_2' }],
  ['stripeApi', 'cus_1'],
  ['luxon', '2030-03-31T01:30:00Z'],
  ['jsonwebtoken', { key: 'a secret', algorithm: 'HS256' }],
  ['jsonwebtoken', { ...rsa, algorithm: 'RS256' }],
  ['jsonwebtoken', { ...rsa, algorithm: 'PS384' }],
  ['jsonwebtoken', { ...ec, algorithm: 'ES256' }],
  ['jsonwebtoken', { key: rsa.key, given: confused }],
  ['jose', { token, pem: await exportSPKI(publicKey) }],
  ['zod', valid],
  ['zod', { site: 'no', mood: 'a', at: 'now', net: '1::2::3/8', data: '*' }],
  ['noble', 'é€'],
  ['changeCase', 'ÉcoleNormale XMLHttp2 ωμέγαΤέλος'],
  ['marked', '# É\n\n«**bold**» _x_ ~~y~~ [a](https://a.example) `<b>`\n\n| a |\n|---|\n| 1 |\n\n- [x] done\n'],
  ['graphql', '{ me { name } }'],
  ['graphql', '{ me { nome friends } }'],
  [
    'bowser',
    'Mozilla/5.0 (iPhone; CPU iPhone OS 17_5 like Mac OS X) AppleWebKit/605.1.15 Version/17.5 Mobile/15E148 Safari/604.1',
  ],
];

describe.each([undefined, ...ENGINES])('with the engine %s', (engine) => {
  let plugin;
  beforeAll(async () => {
    plugin = await loadPlugin(here('test/fixtures/libraries.ts'), { engine, fetch });
  }, 900_000);

  async function compare(loaded, name, input, body = BODY) {
    const labels = { call: JSON.stringify([name, input]) };
    const verdict = await loaded.evaluate({ method: 'POST', url: '/', body, labels });
    expect(verdict.labels.result).toBe(JSON.stringify(await calls[name](input, body)));
  }

  test.each(CALLS)('%s gives what it gives in Node', (name, input) => compare(plugin, name, input));

  test('those that work through 60 KB in JavaScript do so with the fuel that the build names', async () => {
    const raised = await loadPlugin(here('test/fixtures/libraries.ts'), { engine, limits: { fuel: FUEL_FOR_BODIES } });
    for (const call of COSTLY_CALLS) await compare(raised, ...call);
  });

  test('the examples pass their own tests', async () => {
    const result = await cli(['test', ...(engine ? ['--engine', engine] : ['--source'])], {
      cwd: here('examples/detections'),
      env: { NO_COLOR: '1' },
      timeout: 900_000,
    });
    expect(result.stdout + result.stderr).toMatch(/Test Files {2}4 passed/);
  }, 900_000);
});
