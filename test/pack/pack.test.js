import { constants, generateKeyPairSync, sign } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { deflateRawSync, gzipSync } from 'node:zlib';
import { build } from 'esbuild';
import { stringify } from 'smol-toml';
import { beforeAll, describe, expect, test, vi } from 'vitest';
import { HASHES } from '../../common/hashes.js';
import { readPrivateKey } from '../../host/base/keys.js';
import { PORTABLE_CRYPTO } from '../../host/pack/runtime/crypto.js';
import { KeyValueState } from '../../host/pack/runtime/store.js';
import { NODE_CRYPTO } from '../../host/system/crypto.js';
import { solved } from '../support/challenge.js';
import { ATTACK, cli, eventually, folder, freePort, here, hostOf, puppet, run, send, WEB } from '../support/index.js';
import { reach } from '../support/reach.js';
import { lacksRuntime, RUNTIMES } from '../support/runtimes.js';
import { attacks, honest, places } from '../support/web-cases.js';

const at = (path, decide) => ({ reads: ['path', 'ip'], when: { equals: { path: [path] } }, decide });
const CONFIG = {
  plugin: [
    WEB,
    {
      ref: 'traffic',
      path: 'builtin:traffic',
      config: { block_lists: ['feed'], limits: [{ limit: 2, routes: ['/limited'] }] },
    },
    puppet('p', { a: at('/loop', '(() => { for (;;); })()'), b: at('/peer', '({ tags: [request.ip] })') }),
    reach(),
  ],
  list: [{ ref: 'feed', path: 'feed.txt' }],
  exclusion: [{ detections: ['web/xss'], fields: ['query:html'] }],
  answers: { rate_limited: 429 },
  challenge: { secret: { env: 'SECRET' }, difficulty: 1 },
  admin: { token: 'the-token-of-the-admin' },
};

const packed = (coding, bytes) => ({
  url: '/',
  method: 'POST',
  headers: { 'content-type': 'application/json', 'content-encoding': coding },
  bytes: [...bytes],
});
const LONG = JSON.stringify(['<script>', ...Array.from({ length: 3000 }, (_, n) => n)]);
const EVENTS = [
  ...[...Object.values(attacks).flat(), ...honest].map((text, n) => Object.values(places)[n % 7](text)),
  packed('gzip', gzipSync(LONG)),
  packed('deflate', deflateRawSync(LONG)),
  packed('gzip', gzipSync(JSON.stringify(['<script>', 'a'.repeat(5e7)]))),
  packed('gzip', Buffer.from('["<script>"]')),
  { url: '/', labels: { calls: JSON.stringify([['context', 'env', 'CREDENCE_TEST_VALUE']]) } },
  ...['/loop', '/loop', '/?html=<script>', '/limited', '/limited', '/limited'].map((url) => ({
    url,
    ip: '192.0.2.9',
  })),
  ...['198.51.100.7', '2001:db8::1', '198.51.101.7'].map((ip) => ({ url: '/', ip })),
].map((event) => ({ ...event, time: 2e12 }));

let path;
let result;
let expected;
beforeAll(async () => {
  const app = readFileSync(here('test/fixtures/packed-app.js'));
  const files = { 'c.toml': stringify(CONFIG), 'feed.txt': '198.51.100.0/24\n2001:db8::/32', 'app.js': app };
  path = folder({ ...files, 'package.json': '{"type":"module"}' });
  result = await cli(['pack', '-c', path('c.toml'), '-o', path('pack')], {
    env: { CREDENCE_TEST_VALUE: 'not for the pack' },
  });
  vi.stubEnv('CREDENCE_TEST_VALUE', 'sesame').stubEnv('SECRET', 'a secret for the challenge');
  const host = await hostOf(path('c.toml'));
  expected = [];
  for (const { bytes, ...event } of EVENTS)
    expected.push(await host.evaluate(bytes ? { ...event, body: Uint8Array.from(bytes) } : event));
});

test("a pack says what it leaves out, and holds no secret, no path and none of Node's modules", () => {
  expect(result).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/deploy again.*\[admin\].*not refreshed.*CREDENCE_TEST_VALUE/s),
  });
  for (const name of readdirSync(path('pack'))) {
    const content = readFileSync(path(`pack/${name}`), 'latin1');
    const leaks = ['not for the pack', CONFIG.admin.token, path(), here('test')].filter((text) =>
      content.includes(text),
    );
    expect([name, leaks, name.endsWith('.js') && /(?:from|import\(?) ?["']node:/.test(content)]).toEqual([
      name,
      [],
      false,
    ]);
  }
});

for (const [name, start] of Object.entries(RUNTIMES)) {
  describe.skipIf(lacksRuntime(name))(`in ${name}`, () => {
    let url;
    beforeAll(async () => {
      const port = await freePort();
      const running = await start(path, port, folder());
      url = `http://127.0.0.1:${port}`;
      await eventually(() =>
        send(url).catch(() => running.child.exitCode ?? Promise.reject(new Error(running.output))),
      );
      expect(running.child.exitCode, running.output).toBeNull();
    });

    test("verdicts are the Node host's, and a runaway is stopped", async () => {
      const verdicts = (await send(`${url}/verdicts`, { body: JSON.stringify(EVENTS) })).json;
      // Engines differ in the last digit of a logarithm.
      const rounded = (key, value) =>
        key === 'id' ? undefined : typeof value === 'number' ? value.toFixed(12) : value;
      const comparable = (verdict) => JSON.parse(JSON.stringify(verdict), rounded);
      for (const [n, verdict] of verdicts.entries()) expect(comparable(verdict)).toEqual(comparable(expected[n]));
      const last = verdicts.slice(-10);
      expect(last[1].votes.find(({ error }) => error).error).toContain('CPU limit');
      expect(last[0].labels.results).toBe('["sesame"]');
      expect(last.slice(3).map(({ blocked }) => Number(blocked))).toEqual([0, 0, 0, 1, 1, 1, 0]);
    });

    test("guard refuses, leaves the body for the app, challenges, and counts in the caller's store", async () => {
      const headers = { 'content-type': 'application/json' };
      expect((await send(url + ATTACK)).status).toBe(403);
      expect((await send(url, { headers, body: '["<script>"]' })).status).toBe(403);
      const body = JSON.stringify('a'.repeat(300_000));
      expect((await send(url, { headers, body })).json).toEqual({ body, tags: ['padding'] });
      const limited = await Promise.all(
        [1, 2, 3, 4].map(() => send(`${url}/limited`, { headers: { 'x-client': '::9' } })),
      );
      expect(limited.map(({ status }) => status).sort()).toEqual([200, 200, 429, 429]);
      expect((await send(`${url}/keys`)).json).toContainEqual(expect.stringMatching(/^credence1:p:traffic:.*::\/64/));
      const pass = await solved(`${url}/wp-login.php`);
      expect((await send(`${url}/wp-login.php`, { headers: pass.headers })).json.tags).toContain('challenge:passed');
    });

    test("the peer is the server's own word, and never a visitor's header", async () => {
      const tags = (await send(`${url}/peer`, { headers: { 'cf-connecting-ip': '203.0.113.5' } })).json;
      expect(tags).toEqual(['127.0.0.1']);
    });
  });
}

test('with web alone it is under 10 MB gzipped, runs in plain Node, refuses a swap, and replaces an older pack', async () => {
  const script = `const host = await (await import('./pack/index.js')).createHost();
    console.log((await host.evaluate({ url: '/.env' })).outcome, await host.swap().catch((error) => error.message));`;
  const own = folder({ 'c.toml': stringify({ plugin: [WEB] }), 'main.mjs': script, 'none.toml': '' });
  const pack = (config) => cli(['pack', '-c', config, '-o', 'pack'], { cwd: own() });
  await pack('c.toml');
  const sizeOf = () =>
    readdirSync(own('pack')).reduce((sum, name) => sum + gzipSync(readFileSync(own(`pack/${name}`))).length, 0);
  expect(sizeOf()).toBeLessThan(10e6);
  expect((await run(process.execPath, [own('main.mjs')])).stdout).toMatch(/^restricted .*deploy again/);
  await pack('none.toml');
  expect(sizeOf()).toBeLessThan(1e6);
});

test.each([
  [{ geo: { path: 'a.mmdb' } }, '[geo] cannot be packed'],
  [{ challenge: {} }, 'challenge.secret'],
  [{ plugin: [puppet('p', { a: { reads: ['body'], decide: 'undefined' } })] }, 'not granted'],
  [{}, 'is no pack'],
])('packing %j is refused', async (config, message) => {
  const own = folder({ 'credence.toml': stringify(config), 'index.js': 'mine' });
  expect((await cli(['pack', '-o', '.'], { cwd: own() })).stderr).toContain(message);
  expect(readFileSync(own('index.js'), 'utf8')).toBe('mine');
});

test('bundling the ordinary package gives an error that names pack', async () => {
  const own = folder();
  const stdin = { contents: "import { createHost } from 'credence'; createHost({});", resolveDir: here('') };
  const options = { stdin, bundle: true, logLevel: 'silent' };
  for (const format of ['esm', 'cjs']) {
    const outfile = own(format === 'esm' ? 'a.mjs' : 'a.cjs');
    await build({ ...options, platform: 'node', format, outfile });
    expect((await run(process.execPath, [outfile])).stderr).toMatch(/^Error: .*`credence pack`/m);
  }
  await expect(build({ ...options, write: false, platform: 'neutral', conditions: ['workerd'] })).rejects.toThrow(
    'credence-pack',
  );
});

for (const name of ['deno', 'bun']) {
  test.skipIf(lacksRuntime(name))(`the ordinary package runs in ${name}`, async () => {
    const app = `import { createHost } from ${JSON.stringify(here('dist/host/index.js'))};
      import { guard } from ${JSON.stringify(here('dist/host/doors/middleware/fetch.js'))};
      export const handle = guard(await createHost({ plugin: [${JSON.stringify(WEB)}] }), () => new Response('app'));`;
    const [own, port] = [folder({ 'app.js': app, 'package.json': '{"type":"module"}' }), await freePort()];
    const running = RUNTIMES[name](own, port, undefined, [
      '--allow-read',
      '--allow-write',
      '--allow-env',
      '--allow-sys',
      '--allow-ffi',
    ]);
    const url = `http://127.0.0.1:${port}`;
    await eventually(async () => expect((await send(url).catch(() => running)).text, running.output).toBe('app'));
    expect((await send(url + ATTACK)).status).toBe(403);
  });
}

test.each([
  ['RSASSA-PKCS1-v1_5', '', 'rsa', { modulusLength: 2048 }],
  ['RSA-PSS', '', 'rsa', { modulusLength: 2048 }],
  ...['P-256', 'P-384', 'P-521'].map((curve) => ['ECDSA', curve, 'ec', { namedCurve: curve }]),
  ['Ed25519', '', 'ed25519', {}],
])('a pack checks %s %s signatures as Node does', (algorithm, curve, type, options) => {
  const { publicKey, privateKey } = generateKeyPairSync(type, options);
  const spki = publicKey.export({ type: 'spki', format: 'der' });
  const jwk = (key) => Buffer.from(JSON.stringify(key.export({ format: 'jwk' })));
  const point = type !== 'rsa' && spki.subarray(-({ 'P-256': 65, 'P-384': 97, 'P-521': 133 }[curve] ?? 32));
  const data = Buffer.from('signed');
  const pss = algorithm === 'RSA-PSS' && { padding: constants.RSA_PKCS1_PSS_PADDING, saltLength: 20 };
  for (const hash of ['SHA-1', 'SHA-256', 'SHA-384', 'SHA-512']) {
    const name = type === 'ed25519' ? null : hash.replace('-', '');
    const signature = sign(name, data, { key: privateKey, dsaEncoding: 'ieee-p1363', ...pss });
    for (const [format, bytes] of Object.entries({ spki, jwk: jwk(publicKey), ...(point && { raw: point }) })) {
      const key = { algorithm, curve, format, data: bytes };
      const tries = [
        signature,
        signature.subarray(1),
        signature.toReversed(),
        Buffer.concat([Buffer.alloc(1), signature]),
      ];
      expect(tries.map((one) => PORTABLE_CRYPTO.verify(key, hash, 20, one, data))).toEqual([true, false, false, false]);
      expect(PORTABLE_CRYPTO.keyBits(key)).toBe(NODE_CRYPTO.keyBits(key));
    }
    const secret = readPrivateKey(algorithm, privateKey.export({ type: 'pkcs8', format: 'der' }));
    const own = PORTABLE_CRYPTO.sign(secret, hash, 20, data);
    expect(NODE_CRYPTO.verify({ algorithm, curve, format: 'spki', data: spki }, hash, 20, own, data)).toBe(true);
  }
  const other = generateKeyPairSync(type === 'ed25519' ? 'x25519' : 'ed25519').publicKey.export({
    type: 'spki',
    format: 'der',
  });
  for (const [format, bytes] of [
    ['jwk', jwk(privateKey)],
    ['spki', spki.subarray(0, -1)],
    ['spki', other],
  ])
    expect(() => PORTABLE_CRYPTO.keyBits({ algorithm, curve, format, data: bytes })).toThrow('no public key');
});

test('a PSS signature that starts with a zero is wrong without it, on a host as in a pack', () => {
  const { publicKey, privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const data = Buffer.from('signed');
  const options = { key: privateKey, padding: constants.RSA_PKCS1_PSS_PADDING, saltLength: 20 };
  let signature;
  do signature = sign('sha256', data, options);
  while (signature[0] !== 0);
  const spki = publicKey.export({ type: 'spki', format: 'der' });
  const key = { algorithm: 'RSA-PSS', curve: '', format: 'spki', data: spki };
  for (const { verify } of [NODE_CRYPTO, PORTABLE_CRYPTO])
    expect([signature, signature.subarray(1)].map((one) => verify(key, 'SHA-256', 20, one, data))).toEqual([
      true,
      false,
    ]);
});

test.each(Object.values(HASHES))("a pack's %s is Node's", (hash) => {
  const data = Buffer.from('a text');
  const both = ({ digest, hmac }) => [...digest(hash, data), ...hmac(hash, data, data)];
  expect(both(PORTABLE_CRYPTO)).toEqual(both(NODE_CRYPTO));
});

test("hosts lose no count in a caller's store that compares before it writes, and its failure is an outage", async () => {
  const kept = new Map();
  const store = {
    get: async (key) => kept.get(key),
    set: async (key, value, { previous }) => kept.get(key) === previous && Boolean(kept.set(key, value)),
  };
  const add = { name: 'increment', space: 'p:a', key: 'k', amount: 1, duration: 0, now: 0, quota: 0 };
  const counts = await Promise.all([1, 2].map(() => new KeyValueState(store).batch([add, add, add])));
  expect(counts.flat().sort()).toEqual([1, 2, 3, 4, 5, 6]);
  const state = new KeyValueState(store);
  expect(
    await state.batch([
      { ...add, name: 'remove' },
      { ...add, name: 'get' },
    ]),
  ).toEqual([true, undefined]);
  const down = new KeyValueState({ ...store, get: () => Promise.reject(new Error('refused')) });
  await expect(down.apply(add)).rejects.toMatchObject({ code: 'STORE_UNAVAILABLE' });
});
