import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { parse } from 'smol-toml';
import { beforeAll, expect, test } from 'vitest';
import { schema } from '../host/config/schema.js';
import { startHost } from '../host/host.js';
import { loadPlugin } from '../host/testing/index.js';
import { BUNDLED, KEYS, serveApis } from './support/api.js';
import { cli, folder, here, run } from './support/index.js';

const pages = [
  'README.md',
  ...readdirSync(here('docs'), { recursive: true })
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
const textOf = (page) => readFileSync(here(page), 'utf8');
const blocksIn = (page, language) =>
  [...textOf(page).matchAll(new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, 'gs'))].map(([, code]) => code);
const blocks = (language) => pages.flatMap((page) => blocksIn(page, language).map((code) => [page, code]));

let server;
beforeAll(async () => {
  server = await serveApis({ plugin: parse(blocksIn('docs/reference/apis.md', 'toml')[0]).plugin });
});

const lists = { 'drop.txt': '192.0.2.0/24\n', 'googlebot.json': '{"prefixes":[{"ipv4Prefix":"192.0.2.0/24"}]}' };

// The registry's tests load that page's config, since it needs a registry.
const configs = blocks('toml').filter(([page]) => page !== 'docs/reference/registries.md');

test.each(configs)('a config in %s loads', async (_, code) => {
  const host = await startHost(folder({ 'c.toml': code, ...lists })('c.toml'), { scratch: true });
  expect(host.plugins()).toHaveLength(parse(code).plugin?.length ?? 0);
  await host.close();
});

test.each(blocks('js'))('a script in %s prints what its comment says', async (_, code) => {
  const script = code.replace('8082', server.port).replace('8083', server.grpcPort);
  const path = folder({ 'example.mjs': script, 'credence.toml': blocksIn('README.md', 'toml')[0] });
  mkdirSync(path('node_modules'));
  symlinkSync(here(''), path('node_modules/credence'));
  for (const name of ['express', '@workos-inc', '@google-cloud', '@grpc'])
    symlinkSync(here(`node_modules/${name}`), path(`node_modules/${name}`));
  const result = await run(process.execPath, ['example.mjs'], {
    cwd: path(),
    env: { CREDENCE_API_KEY: KEYS[0], no_proxy: '127.0.0.1' },
  });
  expect(result).toMatchObject({ status: 0, stdout: `${/console\.log\(.*\/\/ (.*)/.exec(code)[1]}\n` });
});

test("the README's detection, and the guide's two with its test, work", async () => {
  const [coupons, searches, itsTest] = blocksIn('docs/reference/plugins.md', 'ts');
  const path = folder({ 'readme.ts': blocksIn('README.md', 'ts')[0], 'plugin.ts': coupons, 'searches.ts': searches });
  expect(
    (await (await loadPlugin(path('readme.ts'))).evaluate({ url: '/admin', headers: { 'x-debug': 'on' } })).outcome,
  ).toBe('restricted');
  const plugin = await loadPlugin(path('searches.ts'));
  const outcomes = [];
  for (let i = 0; i < 31; i++) outcomes.push((await plugin.evaluate({ url: '/search', ip: '::1' })).outcome);
  expect(outcomes.slice(-2)).toEqual(['accepted', 'suspected']);
  writeFileSync(path('plugin.test.ts'), itsTest);
  expect(await cli(['test', '--source'], { cwd: path(), env: { NO_COLOR: '1' } })).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('1 passed'),
  });
});

test('the detection that looks in a list works', async () => {
  const path = folder({ 'plugin.ts': blocksIn('docs/reference/lists.md', 'ts')[0] });
  const plugin = await loadPlugin(path('plugin.ts'), { lists: { blocked: ['bad.example'] } });
  expect((await plugin.evaluate({ url: 'https://www.bad.example/' })).outcome).toBe('restricted');
  expect((await plugin.evaluate({ url: 'https://good.example/' })).outcome).toBe('accepted');
});

test('every config key, error code, metric and bundled detection is documented', async () => {
  const keysOf = ({ def }) =>
    Object.entries(def.shape ?? {})
      .flatMap(([key, inner]) => [key, ...keysOf(inner)])
      .concat([def.innerType, def.element].flatMap((inner) => (inner ? keysOf(inner) : [])));
  const host = await startHost({ plugin: [...BUNDLED, { ref: 'leaks', path: 'builtin:leaks' }] }, { scratch: true });
  const names = [
    ...keysOf(schema),
    ...textOf('host/base/errors.ts').match(/(?<=')[A-Z_]+(?=')/g),
    ...(await server.admin('GET', '/metrics')).text.match(/(?<=# TYPE credence_)\w+/g),
    ...host.plugins().flatMap(({ detections }) => detections.map(({ name }) => name)),
  ];
  const code = pages
    .map(textOf)
    .join('\n')
    .match(/```.*?```|`[^`\n]+`/gs)
    .join(' ');
  expect(names.length).toBeGreaterThan(150);
  expect(names.filter((name) => !new RegExp(`\\b${name}\\b`).test(code))).toEqual([]);
});

test('every link leads to a file of the package, and to a heading in it', async () => {
  const packed = await run('npm', ['pack', '--dry-run', '--json', '--ignore-scripts'], { cwd: here('') });
  const shipped = JSON.parse(packed.stdout)[0].files.map(({ path }) => path);
  const isShipped = (target) => shipped.some((path) => path === target || path.startsWith(`${target}/`));
  const broken = pages.flatMap((page) =>
    [...textOf(page).matchAll(/\]\((?!http)([^)#]*)(?:#([^)]*))?\)/g)].flatMap(([link, file, anchor]) => {
      const target = file ? join(dirname(page), file) : page;
      const anchors = () =>
        textOf(target)
          .match(/^#+ .*/gm)
          .map((heading) =>
            heading
              .toLowerCase()
              .replace(/^#+ |[^\w -]/g, '')
              .replaceAll(' ', '-'),
          );
      return isShipped(target) && (!anchor || anchors().includes(anchor)) ? [] : [`${page} ${link}`];
    }),
  );
  expect(broken).toEqual([]);
});

test("the guide's code is that of the examples, each of at most 40 lines", () => {
  const examples = ['webhook', 'jwt', 'body', 'reputation', 'reputation.test'].map((name) =>
    textOf(`examples/detections/${name}.ts`),
  );
  expect(blocksIn('docs/guides/writing-a-plugin.md', 'ts')).toEqual(examples);
  expect(Math.max(...examples.map((text) => text.split('\n').length))).toBeLessThanOrEqual(40);
});

test("the port of a Bulwark plugin is the example's, and does what the original does", async () => {
  expect(blocksIn('docs/guides/from-bulwark.md', 'ts')).toEqual([textOf('examples/bulwark/plugin.ts')]);
  const plugin = await loadPlugin(here('examples/bulwark/plugin.ts'), { engine: 'quickjs', config: { limit: 2 } });
  const visit = async (status, ip = '192.0.2.1') =>
    (await plugin.evaluate({ url: '/', ip, response: { status } })).outcome;
  const outcomes = [
    await visit(404),
    await visit(200),
    await visit(404),
    await visit(200),
    await visit(200, '192.0.2.2'),
  ];
  plugin.advance(700);
  expect([...outcomes, await visit(200)]).toEqual([
    'accepted',
    'accepted',
    'accepted',
    'restricted',
    'accepted',
    'accepted',
  ]);
});

test("the detection that reads the origin's answer works", async () => {
  const plugin = await loadPlugin(folder({ 'plugin.ts': blocksIn('docs/reference/origin.md', 'ts')[0] })('plugin.ts'));
  const outcomeOf = async (body) => (await plugin.evaluate({ url: '/', response: { status: 200, body } })).outcome;
  expect([await outcomeOf(`$2b$10$${'a'.repeat(53)}`), await outcomeOf('$2b$')]).toEqual(['restricted', 'accepted']);
});
