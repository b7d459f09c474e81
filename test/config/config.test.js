import { expect, test } from 'vitest';
import { loadConfig } from '../../host/config/load.js';
import { cli, folder } from '../support/index.js';

const WEB = '[[plugin]]\nref = "web"\npath = "builtin:web"\n';
const load = (text, more) => loadConfig(folder({ 'c.toml': text, ...more })('c.toml'));

test('TOML and the object form give the same settings', async () => {
  const { plugin, thresholds } = await load(`${WEB}weight = 0.5\n[thresholds]\nrestrict = 0.9`);
  const given = { plugin: [{ ref: 'web', path: 'builtin:web', weight: 0.5 }], thresholds: { restrict: 0.9 } };
  expect(await loadConfig(given)).toMatchObject({ plugin, thresholds });
  expect(thresholds).toEqual({ restrict: 0.9, suspicious: 0.6, trust: 0.2, observe_only: false, combine: 'dempster' });
});

test('includes come first, once each, with paths from their own folder', async () => {
  const settings = await load(
    'include = ["sub/a.toml", "sub/b.toml"]\n[thresholds]\nrestrict = 0.9\n[[plugin]]\nref = "own"\npath = "own.wasm"',
    {
      'sub/a.toml': 'include = ["b.toml"]\n[thresholds]\nrestrict = 0.7\ntrust = 0.1',
      'sub/b.toml': '[[plugin]]\nref = "b"\npath = "b.wasm"\nconfig = { path = "kept" }',
    },
  );
  expect(settings.plugin.map(({ path }) => path)).toEqual([
    `${settings.folder}/sub/b.wasm`,
    `${settings.folder}/own.wasm`,
  ]);
  expect(settings.plugin[0].config).toEqual({ path: 'kept' });
  expect(settings.thresholds).toMatchObject({ restrict: 0.9, trust: 0.1 });
});

test.each([
  [
    `${WEB}${WEB.replace('"web"', '"two"')}wieght = 2`,
    'c.toml:7: plugin[1].wieght is not a known key. Did you mean "weight"?',
  ],
  [
    '[thresholds]\nrestrict = 0.5',
    'c.toml:1: thresholds are out of order: trust is 0.2, suspicious 0.6 and restrict 0.5. Set them',
  ],
  ['[thresholds]\nrestrict = 80', 'c.toml:2: thresholds.restrict is 80, and must be at most 1'],
  [
    `${WEB}[[resource]]\nroutes = ["/"]\nplugins = ["wbe"]`,
    'c.toml:6: resource[0].plugins names "wbe", which is no plugin or preset',
  ],
  [
    `${WEB}[[resource]]\nroutes = ["/"]\nplugins = []\nthresholds = { trust = 0.7 }`,
    'c.toml:7: resource[0].thresholds are out of order',
  ],
  [
    '[[resource]]\nroutes = ["/a/*"]\nplugins = []',
    'c.toml:2: resource[0].routes[0] has the segment "*". Write {name}',
  ],
  ['[[preset]]\nref = "a"\nplugins = ["b"]\n[[preset]]\nref = "b"\nplugins = ["a"]', 'makes a cycle: a -> b -> a'],
  ['include = ["c.toml"]', 'c.toml:1: include makes a cycle'],
  ['include = ["gone.toml"]', 'gone.toml: there is no such file'],
  [`include = ["other.toml"]\n${WEB}`, 'other.toml:2: plugin[0].colour is not a known key'],
  [WEB + WEB, 'c.toml:5: plugin[1].ref repeats "web"'],
  ['[[plugin]]\nref = "a"', 'c.toml:1: plugin[0].path is missing'],
  ['[plugin]\nref = "a"', 'write the header as [[name]]'],
  [WEB.replace(':web', ':wbe'), 'names no bundled plugin'],
  [WEB.replace('builtin:web', 'https://example.com/a.wasm'), 'must be pinned'],
  ['[client_ip]\ntrusted_proxies = ["10.0.0.0/33"]', 'must be an address or a CIDR range'],
  ['[proxy]\nupstream = "localhost:3000"', 'c.toml:2: proxy.upstream must be an origin'],
  ['[proxy]\nupstream = "http://localhost:8080"', "proxy.upstream is the proxy's own address"],
  ['a = \n', 'c.toml:1:5: Invalid TOML'],
  [Buffer.from('\n# caf\xe9', 'latin1'), 'line 2 is not valid UTF-8. Save the file as UTF-8'],
])('the error for %j names the place and the remedy', async (text, message) => {
  await expect(load(text, { 'other.toml': '[[plugin]]\ncolour = 1\nref = "o"\npath = "o.wasm"' })).rejects.toThrow(
    message,
  );
});

test('a syntax error does not quote the secret on its line', async () => {
  const { message } = await load('[admin]\ntoken = "hunter2-hunter2" oops').catch((error) => error);
  expect(message).toContain('c.toml:2');
  expect(message).not.toContain('hunter2');
});

test.each([
  ['a byte-order mark', (text) => `\ufeff${text}`],
  ['CRLF', (text) => text.replaceAll('\n', '\r\n\r\n')],
  ['UTF-16LE', (text) => Buffer.from(`\ufeff${text}`, 'utf16le')],
  ['UTF-16BE with no mark', (text) => Buffer.from(text, 'utf16le').swap16()],
])('a config saved with %s reads the same', async (_, save) => {
  expect((await load(save(`${WEB}config = { a = "é" }`))).plugin[0]).toMatchObject({ ref: 'web', config: { a: 'é' } });
});

test('a listener given only a port stays on loopback', async () => {
  expect((await loadConfig({ admin: { listen: ':9' } })).admin.listen).toEqual({ host: '127.0.0.1', port: 9 });
});

test("validate loads the plugins, and so finds a typo in a plugin's config or detections", async () => {
  const path = folder({
    'good.toml': WEB,
    'key.toml': `${WEB}config = { max_ulr = 1 }`,
    'name.toml': `${WEB}detections.sqlii.enabled = false`,
  });
  const [good, key, name] = await Promise.all(
    ['good', 'key', 'name'].map((file) => cli(['validate', '-c', path(`${file}.toml`)])),
  );
  expect(good).toMatchObject({ status: 0, stdout: expect.stringContaining('is valid') });
  expect(key).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/key\.toml:1: plugin "web".*config\.max_ulr is not a known key/),
  });
  expect(name).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('has no detection "sqlii". Did you mean "sqli"?'),
  });
});

test('validate warns of an API without its plugin, and of a secret that is not set', async () => {
  const store = '[store]\nurl = "redis+sentinel://127.0.0.1:1/main"\nsentinel_password = { env = "NO_SUCH_WORD" }';
  const path = folder({ 'c.toml': `${WEB}[api]\nkeys = [{ env = "NO_SUCH_KEY" }]\n${store}` });
  const { status, stderr } = await cli(['validate', path('c.toml')]);
  expect(status).toBe(0);
  expect(stderr).toMatch(/builtin:account.*builtin:domain.*NO_SUCH_KEY is not set.*NO_SUCH_WORD is not set/s);
});
