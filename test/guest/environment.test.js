// One suite for the three places where a plugin runs. Where Node has the same API, Node gives the right answer.
import { createHash, createHmac, generateKeyPairSync } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { LANGUAGE_GLOBALS, WEB_GLOBALS } from '../../common/environment.js';
import { loadPlugin } from '../../host/testing/index.js';
import { runScript } from '../fixtures/run-script.js';
import { ENGINES, here, run as runProgram } from '../support/index.js';
import { SCRIPTS } from '../support/standard-scripts.js';

const entry = here('test/fixtures/environment.ts');
const lineOf = (name) =>
  readFileSync(entry, 'utf8')
    .split('\n')
    .findIndex((line) => line.endsWith(`// ${name}`)) + 1;
const hex = (data) => Buffer.from(data).toString('hex');
const nameOf = (work) => {
  try {
    return work();
  } catch (error) {
    return error.name;
  }
};

const URLS = [
  ...[
    '../c?d=é#ü',
    '//ｅvil.example\\a',
    'HTTP://0x7f.1:80/',
    'https://bücher.example/%2e%2e/x',
    'http://[::ffff:1.2.3.4]/',
  ],
  ...[
    'https://a@b@c.example',
    ' java\nscript:alert(1)',
    'http://a b/',
    'http://1.2.3.4.5',
    'mailto:a@b',
    'https://a.example:99999',
  ],
];
const DECODINGS = [
  ['utf-8', 'efbbbf41ff'],
  ['utf8', 'efbbbf41', { ignoreBOM: true }],
  ['utf-8', 'c0af', { fatal: true }],
  ['utf-16le', '3dd800de'],
  ['iso-8859-2', 'b1'],
  ['shift_jis', '82a0'],
  ['no-such', ''],
];
const RSA = { modulusLength: 2048, publicExponent: new Uint8Array([1, 0, 1]) };
const SCHEMES = [
  { name: 'HMAC', hash: 'SHA-512' },
  { name: 'RSASSA-PKCS1-v1_5', hash: 'SHA-256', ...RSA },
  { name: 'RSA-PSS', hash: 'SHA-384', saltLength: 20, ...RSA },
  ...['P-256', 'P-384', 'P-521'].map((namedCurve) => ({ name: 'ECDSA', hash: 'SHA-256', namedCurve })),
  { name: 'Ed25519' },
];

test("the scaffold's types declare the globals that a plugin has, and no others", () => {
  const declared = readFileSync(here('guest/globals.d.ts'), 'utf8').match(/(?<=^declare (?:var|class|function) )\w+/gm);
  // TypeScript's own library declares Intl.
  expect([...declared, 'Intl'].sort()).toEqual(Object.values(WEB_GLOBALS).flat().sort());
});

test('Promise passes the Promises/A+ suite', async () => {
  const adapter = `import suite from 'promises-aplus-tests';
    import { HandlerPromise } from './dist/guest/environment/promise.js';
    suite({ deferred: () => HandlerPromise.withResolvers() }, { reporter: 'dot', timeout: 10_000 });`;
  const { stdout, stderr } = await runProgram(process.execPath, ['--input-type=module', '-e', adapter], {
    cwd: here(''),
  });
  expect([/\d+ passing/.exec(stdout)?.[0], /\d+ failing/.exec(stdout + stderr)]).toEqual(['872 passing', null]);
});

describe.each([undefined, ...ENGINES])('with the engine %s', (engine) => {
  let plugin;
  const sent = [];
  async function fetch(request) {
    sent.push(`${request.method} ${request.url}`);
    if (request.url.includes('/old')) return Response.redirect('https://api.example/new', 302);
    if (request.url.endsWith('/new'))
      return new Response('', {
        statusText: 'Fine',
        headers: [
          ['set-cookie', 'a=1'],
          ['set-cookie', 'b=2'],
        ],
      });
    const seen = request.headers.get('x-a') ?? request.headers.get('content-type');
    return new Response(await request.arrayBuffer(), { status: 201, headers: { 'x-seen': seen } });
  }
  beforeAll(async () => {
    plugin = await loadPlugin(entry, { engine, fetch, allowErrors: true });
  }, 900_000);
  const run = async (...call) => {
    const { labels, votes } = await plugin.evaluate({ method: 'POST', url: '/', body: JSON.stringify(call) });
    return votes[0].error ?? JSON.parse(decodeURIComponent(Object.values(labels).join('')));
  };

  test('the globals are those that are listed', async () => {
    expect((await run('globals')).sort()).toEqual([...LANGUAGE_GLOBALS, ...Object.values(WEB_GLOBALS).flat()].sort());
  });

  test('top-level code can use them, and await', async () => {
    const mac = createHmac('sha256', Buffer.from([1, 2])).digest('hex');
    expect(await run('topLevel')).toEqual(['https://a.example/c', 2, 1, mac]);
  });

  test('URLs', async () => {
    expect(await run('urls', URLS)).toEqual(
      URLS.map((text) => nameOf(() => new URL(text, 'https://base.example/a/b').href)),
    );
    const href = 'https://u:p@a.example:8/x%20y?a=1&a=%25zz+b&%C3%A9=%26#h';
    expect(await run('urlParts')).toEqual(['https://a.example:8', href, ['1', '%zz b'], 3, false, null]);
    expect(await run('searchParams')).toEqual(['a=2&b=3', false, [['x', ' ~']], 'x=+%7E']);
  });

  test('text, base64 and cloning', async () => {
    expect(await run('encode', ['', 'é€😀', '\ud800'])).toEqual(['', hex('é€😀'), 'efbfbd']);
    const decoded = DECODINGS.map(([label, data, options]) =>
      nameOf(() => new TextDecoder(label, options).decode(Buffer.from(data, 'hex'))),
    );
    expect(await run('decode', DECODINGS)).toEqual(decoded);
    expect(await run('base64')).toEqual(['/wBh', 'ff 0 61', 'InvalidCharacterError', 'InvalidCharacterError']);
    expect(await run('clone')).toEqual([true, true, 5, true, 7, '/a/gi', 'DataCloneError']);
  });

  test('Unicode', async () => {
    const texts = ['e\u0301', 'ﬁ①Ａ', '한', '\u1e9b\u0323', '𝐀'];
    expect(await run('normalize', texts)).toEqual(
      texts.flatMap((text) => ['NFC', 'NFD', 'NFKC', 'NFKD'].map((form) => text.normalize(form))),
    );
    expect(await run('properties', 'Éa_٣ Ωβ𐐀😀')).toEqual([
      ['Éa', 'Ωβ𐐀'],
      ['É', 'Ω', '𐐀'],
      ['_٣'],
      ['É', '٣', 'Ω', 'β', '𐐀', '😀'],
      ['Ωβ'],
      ['😀'],
    ]);
    expect([await run('unlistedProperty', 'Sc'), await run('locales')]).toEqual([
      'SyntaxError',
      [-1, '1,234.5', new Date(1e12).toLocaleTimeString('en-US', { timeZone: 'UTC' }), 'i'],
    ]);
  });

  test('promises', async () => {
    expect(await run('promises')).toEqual([
      [0, 'job', 1, 2, 4, 5, 0],
      ['fulfilled', 'rejected'],
      6,
      'AggregateError',
      7,
      'RangeError',
      true,
    ]);
    expect(await run('never')).toMatch(/^its promise can never settle/);
  });

  test('fetch has each effect once, carries bytes, and keeps to the grants', async () => {
    expect(await run('fetches', 'https://api.example')).toEqual([
      'ff00',
      '1',
      201,
      'application/x-www-form-urlencoded;charset=UTF-8',
      'a=%C3%A9',
      'TypeError',
      'AbortError',
    ]);
    expect(sent).toEqual(['POST https://api.example/bytes', 'PUT https://api.example/form']);
  });

  test('fetch follows a redirect, gives it, or refuses it, and says where the answer came from', async () => {
    expect(await run('redirects', 'https://api.example')).toEqual([
      [200, 'Fine', 'https://api.example/new', true, 'basic'],
      [302, '', 'https://api.example/old', false, 'basic'],
      'TypeError',
      ['a=1', 'b=2'],
      'TypeError',
    ]);
  });

  test('Array.fromAsync settles, and the console has all its methods', async () => {
    expect(await run('fromAsync')).toEqual([[1], [1, 3], [3]]);
    await run('logs');
    expect(plugin.logs.slice(-2)).toEqual(['Assertion failed: it is 5% {"a":"1"}', 'default: 1']);
  });

  test.each(Object.keys(SCRIPTS))('%s gives what it gives in Node', async (name) => {
    const differences = [];
    const atOnce = name.includes('signatures') ? 1 : 10;
    for (let at = 0; at < SCRIPTS[name].length; at += atOnce) {
      const scripts = SCRIPTS[name].slice(at, at + atOnce);
      const results = await run('scripts', scripts);
      for (const [index, script] of scripts.entries()) {
        const [wanted, got] = [await runScript(script), Array.isArray(results) ? results[index] : results];
        if (got !== wanted) differences.push({ script, wanted, got });
      }
    }
    expect(differences.slice(0, 3)).toEqual([]);
  });

  test('digests and random values', async () => {
    for (const bits of [1, 256, 384, 512])
      expect(await run('digest', `sha-${bits}`, 'ff00')).toBe(
        createHash(`sha${bits}`).update('ff00', 'hex').digest('hex'),
      );
    expect(await run('digest', 'MD5', '')).toBe('NotSupportedError');
    const drawn = [...(await run('random')), ...(await run('random'))];
    expect(drawn[1]).toMatch(/^\w{8}-\w{4}-4\w{3}-[89ab]\w{3}-\w{12}$/);
    expect(new Set(drawn).size).toBe(4);
    if (engine) expect(await run('hashForEver')).toMatch(/^CPU limit/);
  });

  test.each(SCHEMES)('a signature by $name $namedCurve is checked with a key in each format', async (scheme) => {
    const made = await crypto.subtle.generateKey(scheme, true, ['sign', 'verify']);
    const signature = hex(await crypto.subtle.sign(scheme, made.privateKey ?? made, Buffer.from('ab', 'hex')));
    const formats = ['jwk', ...(scheme.modulusLength ? [] : ['raw']), ...(made.publicKey ? ['spki'] : [])];
    for (const format of formats) {
      const exported = await crypto.subtle.exportKey(format, made.publicKey ?? made);
      const check = (...more) => run('verify', format, format === 'jwk' ? exported : hex(exported), scheme, ...more);
      const results = [
        await check(signature, 'ab'),
        await check(signature, 'ac'),
        await check(signature.slice(2), 'ab'),
        await check('', 'ab'),
      ];
      expect(results).toEqual([true, false, false, false]);
    }
  });

  test('a key that is too small, too large, private, empty or for another algorithm is refused', async () => {
    const rsa = { name: 'RSASSA-PKCS1-v1_5', hash: 'SHA-256' };
    const modulus = (length) => Buffer.alloc(length, 0xff).toString('base64url');
    const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-384' });
    const ecdsa = { name: 'ECDSA', hash: 'SHA-256', namedCurve: 'P-384' };
    for (const key of [
      ['jwk', { kty: 'RSA', n: modulus(64), e: 'AQAB' }, rsa],
      ['jwk', { kty: 'RSA', n: modulus(2048), e: 'AQAB' }, rsa],
      ['jwk', { kty: 'RSA', n: modulus(256), e: modulus(255) }, rsa],
      ['jwk', privateKey.export({ format: 'jwk' }), ecdsa],
      ['jwk', publicKey.export({ format: 'jwk' }), { ...ecdsa, namedCurve: 'P-256' }],
      ['jwk', publicKey.export({ format: 'jwk' }), { name: 'HMAC', hash: 'SHA-256' }],
      ['spki', hex(publicKey.export({ format: 'der', type: 'spki' })), rsa],
      ['raw', '', { name: 'HMAC', hash: 'SHA-256' }],
    ])
      expect(await run('verify', ...key, '', '')).toBe('DataError');
  });

  test.each([
    'missingMember',
    'badJson',
    'throwsText',
    'afterAwait',
    'ownClass',
    'inLibrary',
    'awaitedLibrary',
    'notAwaited',
  ])("the error of %s has the author's file and line", async (name) => {
    expect(await run(name)).toMatch(new RegExp(` \\(environment\\.ts:${lineOf(name)}\\)$`));
  });
});
