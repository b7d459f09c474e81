import { exportJWK, exportSPKI, generateKeyPair, SignJWT } from 'jose';
import { beforeAll, describe, expect, test, vi } from 'vitest';
import { loadPlugin } from '../../host/testing/index.js';
import { calls } from '../fixtures/library-calls.js';
import { cli, ENGINES, here } from '../support/index.js';

const { publicKey, privateKey } = await generateKeyPair('RS256');
const token = await new SignJWT({ sub: 'ann' }).setProtectedHeader({ alg: 'RS256' }).sign(privateKey);
const fetch = async () => Response.json({ keys: [await exportJWK(publicKey)] });
vi.stubGlobal('fetch', fetch);

const valid = {
  site: 'https://bücher.example/a',
  mood: '😀',
  at: '2030-01-01T00:00:00Z',
  net: '2001:db8::/32',
  data: 'YQ==',
};
const CALLS = [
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

  test.each(CALLS)('%s gives what it gives in Node', async (name, input) => {
    const { labels } = await plugin.evaluate({ url: '/', labels: { call: JSON.stringify([name, input]) } });
    expect(labels.result).toBe(JSON.stringify(await calls[name](input)));
  });

  test('the examples pass their own tests', async () => {
    const result = await cli(['test', ...(engine ? ['--engine', engine] : [])], {
      cwd: here('examples/detections'),
      env: { NO_COLOR: '1' },
      timeout: 900_000,
    });
    expect(result.stdout + result.stderr).toMatch(/Test Files {2}4 passed/);
  }, 900_000);
});
