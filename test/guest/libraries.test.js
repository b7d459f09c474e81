import { exportJWK, exportSPKI, generateKeyPair, SignJWT } from 'jose';
import { beforeAll, describe, expect, test, vi } from 'vitest';
import { BODY, CHEAP_CALLS, COSTLY_CALLS, RSA } from '../../bench/support/library-inputs.js';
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
const confused = await new SignJWT({ items: [] }).setProtectedHeader({ alg: 'HS256' }).sign(Buffer.from(RSA.publicKey));

const CALLS = [
  ...Object.values(CHEAP_CALLS),
  // A token that is signed with the public key as an HMAC's secret.
  ['jsonwebtoken', { key: RSA.publicKey, given: confused }],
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
    for (const call of Object.values(COSTLY_CALLS)) await compare(raised, ...call);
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
