import { cpSync, existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { loadPlugin } from '../../host/testing/index.js';
import { cli, daemon, echo, eventually, folder, here, listen, run, send, serve } from '../support/index.js';

const edit = (file, from, to) => writeFileSync(file, readFileSync(file, 'utf8').replace(from, to));

async function project() {
  const path = folder();
  expect((await cli(['new', path()])).status).toBe(0);
  return path;
}

test('a new project passes its test as it stands, from source and compiled, and fails when the plugin is wrong', async () => {
  const path = await project();
  const tests = (...more) => cli(['test', ...more], { cwd: path(), env: { NO_COLOR: '1' } });
  expect(await tests('--source')).toMatchObject({ status: 0, stdout: expect.stringContaining('2 passed') });
  expect(await tests()).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(
      /2 passed[\s\S]*with starlingmonkey[\s\S]*debug-header +\S+% +\S+% +\d+% +restricts +\d+ tried, none fails/,
    ),
  });
  const { credence } = JSON.parse(readFileSync(path('package.json'))).devDependencies;
  expect([credence, existsSync(path(credence.slice(5)))]).toEqual([expect.stringMatching(/^file:vendor\//), true]);
  edit(path('plugin.ts'), "'path', ", '');
  expect(await tests('--source')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("'path' is not in this detection's reads"),
  });
  expect((await cli(['new', path()])).stderr).toContain('exists already');
});

const DEPTH = `import { defineDetection, restrict } from 'credence/guest';
import { parse } from 'graphql';
const depth = (node) => 1 + Math.max(0, ...(node.selectionSet?.selections ?? []).map(depth));
const decide = ({ request }) => {
  if (parse(request.json('query')).definitions.some((one) => depth(one) > 5)) return { decision: restrict(0.9) };
};
export default [
  defineDetection({ name: 'open', reads: ['body'], when: { equals: { path: ['/open'] } }, decide }),
  defineDetection({ name: 'closed', reads: ['body'], when: { equals: { path: ['/closed'] } }, onError: 0.9, decide }),
  defineDetection({ name: 'cut', reads: ['body'], onError: 'abstain', decide: ({ request }) => request.body.includes('{a{a') ? { decision: restrict(0.1) } : undefined }),
  defineDetection({ name: 'untested', when: { methods: ['PUT'] }, decide }),
];`;
const depthTest = (levels) => `import { loadPlugin } from 'credence/testing';
import { expect, test } from 'vitest';
test.each(['/open', '/closed'])('%s', async (url) => {
  const plugin = await loadPlugin('plugin.ts');
  const post = async (query) => (await plugin.evaluate({ method: 'POST', url, body: JSON.stringify({ query }) })).outcome;
  expect([await post('{a}'), await post('{a'.repeat(${levels}) + '}'.repeat(${levels}))]).toEqual(['accepted', 'restricted']);
});`;

test("a plugin's tests have the limits of its config, and tell how a visitor could make a detection fail", async () => {
  const config = (limits) =>
    `[[plugin]]\nref = "a"\npath = "plugin.wasm"\nlimits = { fuel = 5000000, ${limits} }\ndetections.untested.on_error = "restrict"\ndetections.opem.weight = 2`;
  const path = folder({
    'plugin.ts': DEPTH,
    'plugin.test.ts': depthTest(100),
    'credence.toml': config('stack_kb = 512'),
  });
  mkdirSync(path('node_modules'));
  symlinkSync(here('node_modules/graphql'), path('node_modules/graphql'));
  const tests = () => cli(['test', '--engine', 'quickjs'], { cwd: path(), env: { NO_COLOR: '1' } });
  const { status, stdout } = await tests();
  expect([status, Number(/^open +\d+% +(\d+)% +\d+% +abstains +\d+ tried, some fail/m.exec(stdout)?.[1])]).toEqual([
    0,
    expect.toSatisfy((stack) => stack > 40 && stack < 100),
  ]);
  expect(stdout.match(/^warning: .*?fail/gm)).toEqual(['warning: a visitor can make "open" fail']);
  expect(stdout).toMatch(/with body:query nested \d{3} deep in \{a: stack limit met/);
  expect(stdout).toContain('note: a visitor can make "closed" fail, and it then restricts:');
  expect(stdout.match(/a body that "\w+" restricts passes once it is padded/g)).toEqual([
    expect.stringContaining('"cut"'),
  ]);
  expect(stdout).toMatch(
    /"closed" runs out of fuel with body:query repeated to 62 KB, and restricts.*limits\.fuel = \d{9}\./,
  );
  expect(stdout).toMatch(/settings for "opem".*Did you mean "open"/);
  expect(stdout).toMatch(/^untested .*restricts +no test calls it/m);

  writeFileSync(path('credence.toml'), config('stack_kb = 128'));
  expect(await tests()).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('stack limit met (limits.stack_kb = 128)'),
  });
  expect((await cli(['build', 'plugin.ts', '--engine', 'quickjs'], { cwd: path() })).stderr).toMatch(
    /read by open, closed, cut, and the plugin has libraries \(graphql\).*raise limits\.fuel to 150000000/,
  );
});

test('the examples have right types, and a field, config key or global that is not there is a type error', async () => {
  const path = await project();
  mkdirSync(path('node_modules'));
  symlinkSync(here(''), path('node_modules/credence'));
  for (const name of ['vitest', '@types', 'jose', 'zod'])
    symlinkSync(here(`node_modules/${name}`), path(`node_modules/${name}`));
  cpSync(here('examples/detections'), path('examples'), { recursive: true });
  const check = (...values) => run(here('node_modules/.bin/tsc'), values, { cwd: path() });
  expect(await check()).toMatchObject({ status: 0, stdout: '' });
  expect(await check('-p', 'tsconfig.test.json')).toMatchObject({ status: 0, stdout: '' });
  const mistakes = "request.body && request.header('cookie') && setTimeout && process && crypto.subtle.encrypt";
  edit(path('plugin.ts'), 'config.prefix)', `config.prefx) && ${mistakes}`);
  expect((await check()).stdout).toMatch(
    /'prefx' does not exist[\s\S]*'body' does not exist[\s\S]*"cookie"' is not assignable[\s\S]*'setTimeout'[\s\S]*'process'[\s\S]*'encrypt'/,
  );
});

test('build --watch beside serve swaps on save and leaves the release alone, and a broken save changes nothing', async () => {
  const path = await project();
  const watcher = daemon(
    process.execPath,
    [here('bin/credence.js'), 'build', 'plugin.ts', '--watch', '--engine', 'quickjs'],
    { cwd: path(), signal: 'SIGTERM' },
  );
  await eventually(() => expect(watcher.output).toContain('Watching'));
  const release = readFileSync(path('plugin.wasm'));
  const server = await serve(
    { plugin: [{ ref: 'p', path: 'plugin.wasm' }], proxy: { listen: 0, upstream: await listen(echo) } },
    { path },
  );
  const status = async () => (await send(`${server.urls.proxy}/admin`, { headers: { 'x-debug': 'on' } })).status;
  edit(path('plugin.ts'), '0.9', '0.9 +');
  await eventually(() => expect(watcher.output).toMatch(/plugin\.ts:\d+.*[\s\S]*left as it was/));
  expect(await status()).toBe(403);
  edit(path('plugin.ts'), '0.9 +', '0.1');
  await eventually(async () => expect(await status()).toBe(200));
  expect(readFileSync(path('plugin.wasm')).equals(release)).toBe(true);
  await eventually(() => expect(server.output).toContain('not its release build'));
  watcher.child.kill();
  await eventually(async () => expect(await status()).toBe(403));
});

describe.each([undefined, 'quickjs'])('the harness, with the engine %s', (engine) => {
  const entry = here('test/fixtures/reach.ts');
  const calling = (...calls) => ({ url: '/', labels: { calls: JSON.stringify(calls) } });
  const resultsOf = async (plugin, ...calls) => JSON.parse((await plugin.evaluate(calling(...calls))).labels.results);

  test('has a clock that moves only when told, state that can be seen and set, a log and variables', async () => {
    const plugin = await loadPlugin(entry, { engine, time: 1000, env: { CREDENCE_TEST_VALUE: 'x' } });
    plugin.state.set('n', '4');
    const calls = [
      ['context', 'now'],
      ['state', 'increment', 'n'],
      ['state', 'rate', 'r', 60],
      ['log', 'info', 'hello'],
      ['context', 'env', 'CREDENCE_TEST_VALUE'],
    ];
    expect(await resultsOf(plugin, ...calls)).toEqual([1000, 5, 1, null, 'x']);
    plugin.advance(61);
    expect(await resultsOf(plugin, ...calls)).toEqual([62_000, 6, 1, null, 'x']);
    expect([plugin.state.get('n'), plugin.logs]).toEqual(['6', ['hello', 'hello']]);
    expect((await loadPlugin(entry, { engine })).state.get('n')).toBeUndefined();
  });

  test("rejects with a failed vote's error, unless told not to", async () => {
    const event = calling(['http', 'fetch', 'http://127.0.0.1:1/']);
    await expect((await loadPlugin(entry, { engine })).evaluate(event)).rejects.toThrow(
      'detection "reach" failed: http: denied',
    );
    expect((await (await loadPlugin(entry, { engine, allowErrors: true })).evaluate(event)).votes[0].error).toContain(
      'denied',
    );
  });
});
