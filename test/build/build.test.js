import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { bundle } from '../../host/build/bundle.js';
import { loadPlugin } from '../../host/testing/index.js';
import { cli, ENGINES, folder, hostOf } from '../support/index.js';

const QUICK = ['--engine', 'quickjs'];

test('a plugin in two files with an npm dependency builds in any folder, and again only when one changes', async () => {
  const path = folder({
    'my plugin/main.ts': `import { defineDetection, restrict } from 'credence/guest';
      import { isBad } from './rule.js';
      export default defineDetection({ name: 'two-files', reads: ['path'],
        decide: ({ request }) => { console.log('seen'); if (isBad(request.path)) return { decision: restrict(0.9) }; } });`,
    'my plugin/rule.ts': `import word from 'word'; export const isBad = (path: string): boolean => path.includes(word);`,
    'node_modules/word/package.json': '{ "name": "word", "main": "word.cjs" }',
    'node_modules/word/word.cjs': `module.exports = 'first';`,
  });
  const build = () => cli(['build', path('my plugin/main.ts'), '-o', path('out/p.wasm'), ...QUICK]);
  expect(await build()).toMatchObject({ status: 0, stdout: expect.stringContaining('Built') });
  expect(readFileSync(path('out/p.wasm')).includes(path())).toBe(false);
  const { mtimeMs } = statSync(path('out/p.wasm'));
  expect((await build()).stdout).toContain('up to date');
  expect(statSync(path('out/p.wasm')).mtimeMs).toBe(mtimeMs);

  writeFileSync(path('node_modules/word/word.cjs'), `module.exports = 'second';`);
  expect((await build()).stdout).toContain('Built');
  const host = await hostOf({ plugin: [{ ref: 'p', path: path('out/p.wasm') }] });
  expect((await host.evaluate({ url: '/second' })).outcome).toBe('restricted');
  expect(host.lines).toContainEqual(expect.objectContaining({ plugin: 'p', text: 'seen' }));
});

test('the same code in another folder gets the same component, and a damaged copy in the cache is not used', async () => {
  const source = `import { defineDetection } from 'credence/guest';
    export default defineDetection({ name: 'same', decide() {} });`;
  const path = folder({ 'a/p.ts': source, 'b/p.ts': source, 'c/p.ts': source });
  const built = async (name) => {
    const result = await cli(['build', 'p.ts', ...QUICK], {
      cwd: path(name),
      env: { CREDENCE_CACHE_DIR: path('cache') },
    });
    expect(result).toMatchObject({ status: 0 });
    return readFileSync(path(`${name}/p.wasm`));
  };
  // No two compilations give the same bytes.
  const first = await built('a');
  expect((await built('b')).equals(first)).toBe(true);

  const [kept] = readdirSync(path('cache')).filter((name) => name.endsWith('.wasm'));
  writeFileSync(path(`cache/${kept}`), Buffer.from(first).fill(0, 8, 4096));
  await built('c');
  const host = await hostOf({ plugin: [{ ref: 'p', path: path('c/p.wasm') }] });
  expect((await host.evaluate({ url: '/' })).votes).toMatchObject([{ detection: 'same' }]);
});

test.each([
  ['a syntax error', '\nconst a: = 1;', /lib\.ts:2:10: Unexpected/],
  ['a missing package', "import 'nowhere';", /lib\.ts:1:8: .*nowhere.*Install it/],
  ['a Node module', "import 'node:fs';", /lib\.ts:1:8: plugins have no node:fs\. Import the data/],
  [
    'a part of a Node module',
    "import { scrypt } from 'node:crypto'; scrypt();",
    /lib\.ts:1:10: node:crypto has no scrypt/,
  ],
  [
    'the same, as a member',
    "import crypto from 'crypto';\ncrypto.createCipheriv();",
    /lib\.ts:2:\d+: node:crypto has no createCipheriv/,
  ],
  ['a part of Intl', 'new Intl.Segmenter();', /lib\.ts:1:\d+: Intl has no Segmenter/],
  [
    'a bad zone at the top level',
    "\nnew Intl.DateTimeFormat('en', { timeZone: 'Mars/Base' });",
    /Mars\/Base \(lib\.ts:2\)/,
  ],
  ['Intl beside a top-level await', 'await 1;\nnew Intl.NumberFormat();', /lib\.ts:2: .*Move one of them into init/],
  ['a timer', '\nsetTimeout(() => {});', /lib\.ts:2:1: plugins have no setTimeout\. Time stands still/],
  ["Node's process", 'export const a = Buffer.from(process.env.A);', /^[^\n]*no process\. List/],
  ['encryption', 'crypto.subtle.encrypt();', /lib\.ts:1:\d+: crypto\.subtle has no encrypt/],
  ['randomness at build time', '\ncrypto.randomUUID();', /lib\.ts:2: crypto needs the host.*Move it into a handler/],
  ['no default export', '', /main\.ts: the default export must be a detection/],
])('%s is reported at its place', async (_, source, message) => {
  const path = folder({ 'main.ts': "import './lib.js';", 'lib.ts': source });
  expect(await cli(['build', 'main.ts', ...QUICK], { cwd: path() })).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(message),
  });
  expect(existsSync(path('main.wasm'))).toBe(false);
});

test.each(ENGINES)("on %s, a throw at the top level names the author's line", async (engine) => {
  const path = folder({
    'main.ts': `import { defineDetection } from 'credence/guest';\n\nexport default defineDetection({ name: 'a', reads: ['pth'], decide() {} });`,
  });
  const { stderr } = await cli(['build', 'main.ts', '--engine', engine], { cwd: path() });
  expect(stderr).toMatch(/main\.ts:3: there is no field "pth"/);
});

test('a missing global is no error where the code checks for it or has its own, and in a library only a warning', async () => {
  const path = folder({
    'main.ts': `import { later } from 'later';
      const window = 5;
      export default { name: 'a', decide: () => ({ tags: [typeof File === 'undefined' ? window : File.name, later.name] }) };`,
    'node_modules/later/index.js': 'export const later = (work) => setTimeout(work, new Blob());',
  });
  const { warnings } = await bundle(path('main.ts'), 'quickjs');
  expect(warnings).toEqual([expect.stringMatching(/later\/index\.js:1:\d+: plugins have no Blob/)]);
});

test.each([
  ["context.http.fetch('a'), 'a URL'", 'quickjs', false],
  ["new URL('a:')", 'starlingmonkey', false],
  ["new URL('a:')", 'quickjs', true],
  ['new self.TextDecoder()', 'quickjs', true],
  ["'a'.normalize()", 'quickjs', false],
  ["'a'.normalize()", 'starlingmonkey', true],
])('%s on %s brings a polyfill: %s', async (expression, engine, isNeeded) => {
  const path = folder({ 'main.ts': `export default { name: 'a', decide: (context) => void (${expression}) };` });
  expect((await bundle(path('main.ts'), engine)).code.length > 100_000).toBe(isNeeded);
});

test("a library's timers fire in order once the handler has nothing else to wait for", async () => {
  const path = folder({
    'main.ts': `import { race } from 'later'; export default { name: 'a', decide: async () => ({ tags: await race() }) };`,
    'node_modules/later/index.js': `export const race = () => new Promise((resolve) => {
      const order = [];
      setTimeout(() => resolve(order), 60_000);
      setTimeout(() => order.push('3 timer'), 5);
      clearTimeout(setTimeout(() => order.push('cleared')));
      setImmediate(() => order.push('2 immediate'));
      process.nextTick(() => order.push('1 tick'));
    });`,
  });
  const plugin = await loadPlugin(path('main.ts'));
  expect((await plugin.evaluate({ url: '/' })).votes[0].tags).toEqual(['1 tick', '2 immediate', '3 timer']);
});

test.each([
  ['context.http.fetch("a:"), crypto.subtle, Buffer', '1.1.0'],
  ['fetch("a:")', '1.2.0'],
  ['new Date().toLocaleString()', '1.2.0'],
])('a plugin that uses %s is built for the contract %s', async (expression, contract) => {
  const path = folder({ 'main.ts': `export default { name: 'a', decide: (context) => [${expression}] };` });
  expect(await bundle(path('main.ts'), 'starlingmonkey')).toMatchObject({ contract });
});

test("a library that needs one of Node's other modules is named, with a remedy for that", async () => {
  const path = folder({ 'main.ts': "import 'reader';", 'node_modules/reader/index.js': "require('fs');" });
  await expect(bundle(path('main.ts'), 'quickjs')).rejects.toThrow(
    /index\.js:1:9: plugins have no fs\. So reader cannot run here/,
  );
});
