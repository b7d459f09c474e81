// Each way of saving time gives what the plain path gives.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { mixed } from '../../bench/support/mixed.js';
import { realTraffic } from '../../bench/support/traffic.js';
import { engineOf, startHost } from '../../host/host.js';
import { boot } from '../../host/sandbox/boot.js';
import { DEFAULT_LIMITS } from '../../host/sandbox/limits.js';
import { pack, unpack } from '../../host/sandbox/packed.js';
import { IMPORTS } from '../../host/sandbox/signatures.js';
import { NODE } from '../../host/system/platform.js';
import { compile } from '../../host/translate/compile.js';
import { contractText } from '../../host/translate/contract.js';
import { translate } from '../../host/translate/translate.js';
import { cli, ENGINES, fixture, folder, hostOf, later, puppet, WEB } from '../support/index.js';

const ok = (val) => ({ tag: 'ok', val });
const TEXT = '\ufeffé\0😀';
const REPLY = {
  response: { status: 299, headers: [['a', TEXT]], body: TEXT },
  bytes: Uint8Array.of(0, 255),
  statusText: TEXT,
  redirectedTo: 'a:',
};
const ANSWERS = { get: TEXT, setMembers: ['a', '', TEXT], breaker: { successes: 1, failures: 2.5, streak: 3 } };
const ERRORS = {
  pending: { tag: 'pending' },
  denied: { tag: 'denied', val: TEXT },
  failed: { tag: 'failed', val: '' },
};

/** Gives fixed answers, and notes the questions. */
function scripted(asked) {
  const answers = {
    log() {},
    now: () => 1234.5,
    rawBody: () => Uint8Array.of(1, 2, 3),
    find: (_, text) => ({ ranked: { text, rank: 4e9 }, plain: { text } })[text],
    randomBytes: (length) => new Uint8Array(length).fill(7),
    steady: (_, signature) => signature,
    http: () => ok(REPLY),
    state: (name, [key]) =>
      ERRORS[key]
        ? { tag: 'err', val: ERRORS[key] }
        : ok(key === 'none' ? undefined : (ANSWERS[name] ?? (/^(?:incr|rate|dist)/.test(name) ? 2.5 : true))),
  };
  const noting = Object.entries(answers).map(([name, answer]) => [
    name,
    (...values) => asked.push([name, values]) && answer(...values),
  ]);
  return { count: () => true, ...Object.fromEntries(noting) };
}

describe.each(ENGINES)('on %s', (engine) => {
  test("core calls and packed calls give what jco's wrappers give", async () => {
    const compiled = await compile(await translate(readFileSync(fixture('imports', engine))));
    const options = { config: '{}', env: { SET: TEXT }, limits: DEFAULT_LIMITS, isolation: 'instance' };
    const bytes = { bytes: [0, 255, 7] };
    const key = { algorithm: 'Ed25519', curve: '', format: 'raw', data: { bytes: Array(32).fill(9) } };
    const request = { method: 'POST', url: TEXT, headers: [['a', 'b']], body: TEXT };
    const calls = {
      'body#raw': [[]],
      'clock#now': [[]],
      'config#get': [[]],
      'config#env': [['SET'], ['UNSET']],
      'crypto#digest': [
        ['SHA-256', bytes],
        ['MD4', bytes],
      ],
      'crypto#hmac': [['SHA-1', bytes, bytes]],
      'crypto#key-bits': [[key]],
      'crypto#verify': [[key, '', 0, { bytes: Array(64).fill(1) }, bytes]],
      'crypto#random-bytes': [[3], [0]],
      'fetch#send': [[request, bytes, false]],
      'http#send': [[request], [{ ...request, body: undefined }]],
      'http#exchange': [[request, bytes]],
      'intl#call': ['de', '?'].map((locale) => [`["NumberFormat",["${locale}"],{}]`, 'format', '["1.5"]']),
      'lists#find': ['ranked', 'plain', 'absent'].map((text) => ['list', text]),
      'log#write': [
        ['error', TEXT],
        ['debug', ''],
      ],
      'random#next': [[]],
      'signing#sign': [
        [
          'Ed25519',
          { bytes: [...Buffer.from(`302e020100300506032b657004220420${'07'.repeat(32)}`, 'hex')] },
          '',
          0,
          bytes,
        ],
      ],
      'state#get': ['k', 'none', ...Object.keys(ERRORS)].map((name) => [name]),
      'state#set': [['k', 'x'.repeat(30_000), 1.5, true]],
      'state#remove': [['k']],
      'state#increment': [['k', -1.5, 2]],
      'state#expire': [['k', 2]],
      'state#set-add': [['k', TEXT, 2]],
      'state#set-remove': [['k', TEXT]],
      'state#set-has': [['k', TEXT]],
      'state#set-members': [['k']],
      'state#rate': [['k', 1, 2]],
      'state#distinct': [['k', TEXT, 2]],
      'state#breaker': [['k', 'failure', 2]],
    };
    const imported = contractText().match(/: func/g).length - 6;
    expect([Object.keys(calls), Object.keys(calls).length]).toEqual([Object.keys(IMPORTS), imported]);
    const steps = Object.entries(calls).flatMap(([name, all]) => all.map((values) => [name, ...values]));
    const tasks = [...steps, ['state#missing']].map((step) => ({
      phase: 'decide',
      index: 0,
      fields: [['label:call', JSON.stringify(step)]],
    }));

    const runAll = (shortcut, packs) => {
      const { sandbox } = boot({ ...compiled, shortcut }, options, NODE);
      return tasks.map((task) => {
        const [asked, packed] = [[], packs && pack(task.phase, [task])];
        const run = sandbox.run(packed ? { ...task, fields: [packed], isPacked: true } : task, scripted(asked), {
          fuel: DEFAULT_LIMITS.fuel,
        });
        const { value, error } = packed ? unpack(task.phase, run.value, 0) : run;
        return { asked, value, error, stopped: run.stopped };
      });
    };
    const plain = runAll(undefined, false);
    expect(plain.filter(({ error }) => error)).toHaveLength(1);
    expect(compiled.shortcut).toBeDefined();
    expect(runAll(compiled.shortcut, false)).toEqual(plain);
    expect(runAll(compiled.shortcut, true)).toEqual(plain);
  });
});

test("each handler's arguments and results cross as they do through jco", async () => {
  const compiled = await compile(await translate(readFileSync(fixture('puppet'))));
  const says = '({ ...accept(0.25), tags: [request.path], labels: { at: request.path } })';
  const a = { reads: ['path'], enrich: says, decideResponse: says, feedback: 'log.info(JSON.stringify(verdict))' };
  const options = {
    config: JSON.stringify({ detections: { a } }),
    env: {},
    limits: DEFAULT_LIMITS,
    isolation: 'instance',
  };
  const verdict = {
    decision: { accepted: 0.25, restricted: 0.5, unknown: 0.25 },
    outcome: 'trusted',
    count: 3,
    tags: [TEXT],
  };
  const [plain, quick] = [undefined, compiled.shortcut].map((shortcut) => {
    const [{ sandbox }, asked] = [boot({ ...compiled, shortcut }, options, NODE), []];
    const run = (phase) =>
      sandbox.run({ phase, index: 0, fields: [['path', TEXT]], verdict }, scripted(asked), { fuel: 1e7 }).value;
    return { values: ['enrich', 'decide-response', 'feedback'].map(run), asked };
  });
  expect(quick).toEqual(plain);
  expect([quick.values[0], JSON.parse(quick.asked[0][1][1])]).toEqual([[['at', TEXT]], verdict]);
});

async function bothWays(plugin, events) {
  const hosts = await Promise.all([false, true].map((plain) => startHost({ plugin }, { scratch: true, plain })));
  const [quick, plain] = [[], []];
  for (const host of hosts) later(() => host.close());
  for (const event of events) {
    quick.push((await hosts[0].evaluate(event)).votes);
    plain.push((await hosts[1].evaluate(event)).votes);
  }
  expect(quick).toEqual(plain);
  return quick;
}

test('web votes the same on real documents without triggers, patterns, caches and packing', async () => {
  const posts = mixed(await realTraffic()).filter(({ body }) => body);
  const votes = await bothWays([WEB], posts.slice(0, 150));
  expect(votes.flat().filter(({ error }) => error)).toEqual([]);
});

describe('detections that share a run', () => {
  const echo = {
    reads: ['header:*'],
    decide: '({ ...restrict(0.25), tags: request.headers().flat().map(encodeURIComponent) })',
  };
  const beside = (decide) => puppet('p', { a: echo, b: { decide }, c: echo });

  test.each([
    ['abstains', 'undefined', undefined],
    ['throws', 'JSON.parse("{")', 'SyntaxError'],
    ['returns rubbish', '({ decision: { accepted: NaN } })', 'invalid decision (accepted NaN'],
    ['asks for a field of the others', 'request.header("x")', "not in this detection's reads"],
    ['loops', '(() => { for (;;); })()', 'CPU limit'],
    ['says too much', '({ tags: ["x".repeat(300000)] })', 'output limit'],
  ])('vote as if alone when one %s', async (_, decide, error) => {
    const events = ['', 'é', 'a\x1fb', 'a\x1eb'].flatMap((text) => [{ x: text }, { [`x${text}`]: '1' }]);
    const all = await bothWays(
      [beside(decide)],
      events.map((headers) => ({ url: '/', headers })),
    );
    for (const votes of all)
      expect(votes.map((vote) => vote.error)).toEqual([undefined, error && expect.stringContaining(error), undefined]);
  });

  test('log once, each under its own name', async () => {
    const host = await hostOf({ plugin: [beside('log.warn("once")')] });
    for (const x of ['1', '2']) await host.evaluate({ url: '/', headers: { x } });
    expect(host.lines.filter(({ text }) => text === 'once').map(({ detection }) => detection)).toEqual(['b', 'b']);
  });
});

test('a bundled plugin that starts from the cache has its own config, and a damaged cache mends itself', async () => {
  const cache = folder();
  const outcomeWith = async (address) => {
    const config = folder({
      'c.toml': `[[plugin]]\nref = "t"\npath = "builtin:traffic"\nconfig.block = ["${address}"]`,
    });
    const { stdout } = await cli(['check', '/', '--ip', '192.0.2.1', '-c', config('c.toml')], {
      env: { CREDENCE_CACHE_DIR: cache() },
    });
    return stdout.split(' ')[0];
  };
  const outcomes = async () => [await outcomeWith('192.0.2.1'), await outcomeWith('192.0.2.2')];
  expect([...(await outcomes()), ...(await outcomes())]).toEqual(['restricted', 'accepted', 'restricted', 'accepted']);
  const files = readdirSync(cache()).filter((name) => name.endsWith('.artifact'));
  expect(files).toHaveLength(3);
  for (const name of files) writeFileSync(cache(name), readFileSync(cache(name)).subarray(0, 900_000));
  expect(await outcomes()).toEqual(['restricted', 'accepted']);
});

describe('a result is cached by the fields that its call read', () => {
  const reads = ['method', 'path', 'query', 'header:*', 'label:*'];

  test('so a field that is declared and not read spoils no hit', async () => {
    const decide = 'request.method === "GET" ? undefined : { tags: [request.header("a") ?? "none"] }';
    const host = await hostOf({ plugin: [puppet('p', { a: { reads, decide } })] });
    const runs = vi.spyOn(engineOf(host).generation.plugins[0].plugin.guest, 'run');
    const events = [
      { headers: { a: '1' } },
      { headers: { a: '2' } },
      ...['1', '2', '1'].map((a) => ({ method: 'POST', headers: { a } })),
      { method: 'POST' },
    ];
    const seen = [];
    for (const [n, event] of events.entries()) {
      const { tags } = await host.evaluate({ ...event, url: `/${n}`, headers: { id: n, ...event.headers } });
      seen.push(`${tags} ${runs.mock.calls.length}`);
    }
    expect(seen).toEqual([' 1', ' 1', '1 2', '2 3', '1 3', 'none 4']);
  });

  test('and is what the plain path gives, however a handler reaches its fields', async () => {
    const WAYS = [
      ...['request.method', 'request.path', 'request.queryValue("q")', 'request.header("A")', 'request.header("z")'],
      ...['request.headers()', 'labels.get("l")', 'JSON.stringify(labels.all())', 'request.find(/1/).length'],
    ];
    const way = fc.constantFrom(...WAYS);
    const handler = fc.tuple(way, way, way).map(([first, second, third]) => ({
      reads,
      decide: `({ tags: [String(/1|GET/.test(${first}) ? ${second} : ${third}).slice(-60)] })`,
    }));
    const value = fc.constantFrom('1', '2', '', undefined);
    // Past the 30th, fields share one bit.
    const many = Object.fromEntries(Array.from({ length: 32 }, (_, n) => [`h${n}`, '0']));
    const event = fc.tuple(...Array(7).fill(value)).map(([method, path, q, a, z, l, more]) => ({
      method: method ? 'GET' : 'POST',
      url: `/${path}?q=${q}`,
      headers: { a, ...(more === '1' && many), z },
      labels: { l },
    }));
    const plugins = fc.sample(fc.record({ a: handler, b: handler, c: handler }), { seed: 1, numRuns: 6 });
    const votes = await bothWays(
      plugins.map((detections, n) => puppet(`p${n}`, detections)),
      fc.sample(event, { seed: 1, numRuns: 250 }),
    );
    expect(votes.flat().filter(({ error }) => error)).toEqual([]);
  });
});
