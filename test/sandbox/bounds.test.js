import { readFileSync } from 'node:fs';
import { parse } from '@bytecodealliance/jco-transpile/wasm-tools';
import { describe, expect, test, vi } from 'vitest';
import { engineOf, startHost } from '../../host/host.js';
import { BOUNDS } from '../../host/sandbox/bounds.js';
import { contractText } from '../../host/translate/contract.js';
import { translate } from '../../host/translate/translate.js';
import { cli, fixture, here, hostOf, later, listen, puppet, voteOf } from '../support/index.js';
import { nested, watComponent, watFile } from '../support/wat.js';

const times = (length, make) => Array.from({ length }, (_, index) => make(index));
const detections = (count, reads = ['path']) => times(count, (i) => ({ name: `d${i}`, reads }));
const load = async (parts, more) => hostOf({ plugin: [{ ref: 'w', path: await watFile(parts), ...more }] });
const errors = async (host, url = '/w') => (await host.evaluate({ url })).votes.map(({ error }) => error);
const count = (turns) =>
  `(loop $turn (br_if $turn (i32.lt_u (local.tee $n (i32.add (local.get $n) (i32.const 1))) (i32.const ${turns}))))`;
const SETS_A_TABLE = '(table $t 1 funcref) (func (table.set $t (i32.const 0) (ref.null func)))';
const slowInit = (ticks) => ({
  module: `${SETS_A_TABLE} (func $slow (local $n i32) ${count(ticks)})`,
  init: '(call $slow)',
});
const instances = (number, module) =>
  `(core module $m ${module}) ${times(number, (i) => `(core instance $i${i} (instantiate $m))`).join('')}`;
const handles = (name) => ({
  before: '(type $r (resource (rep i32))) (core func $new (canon resource.new $r))',
  outer: {
    exports: `(export "${name}" (func $new))`,
    imports: `(import "outer" "${name}" (func $new (param i32) (result i32)))`,
  },
  decide: '(if (i32.ne (call $new (i32.const 7)) (i32.const 1)) (then (unreachable)))',
});
const doublingTypes = times(16, (i) => `record r${i + 1} { a: r${i}, b: r${i} }`).join(' ');

describe('before it is translated', () => {
  test.each([
    ['components seven deep, each made ten times', () => watComponent({ before: nested(7, 10) }), /are unfolded/],
    ['components nine deep', () => watComponent({ before: nested(9, 1) }), /levels of nested components/],
    ['many memories', () => watComponent({ before: instances(20, '(memory 0)') }), /17 memories/],
    [
      'many globals, through many instances',
      () => watComponent({ before: instances(100, '(global i32 (i32.const 0))'.repeat(300)) }),
      /globals, and the limit is 20000 over all its core instances/,
    ],
    [
      'many segments, through many instances',
      () => watComponent({ before: instances(100, '(data "")'.repeat(3000)) }),
      /data and element segments/,
    ],
    [
      'types that double at each step',
      () =>
        watComponent({
          wit: contractText().replace(
            'world plugin {',
            `interface extra { record r0 { a: u8 } ${doublingTypes} } world plugin { export extra;`,
          ),
        }),
      /parts in the types/,
    ],
    [
      'strings as latin1+utf16',
      () =>
        parse('(component (import "f" (func $f)) (core func (canon lower (func $f) string-encoding=latin1+utf16)))'),
      /latin1\+utf16/,
    ],
    ['WASI 0.3', () => parse('(component (import "wasi:cli/exit@0.3.0" (instance)))'), /Build it for WASI 0\.2/],
  ])('a component with %s is refused', async (_, make, message) => {
    await expect(translate(await make())).rejects.toThrow(message);
  });
});

test.each([
  ['a field 600,000 times in `reads`', { detections: detections(1, Array(600_000).fill('path')) }, /600000 reads/],
  ['200 reads in each of 200 detections', { detections: detections(200, Array(200).fill('path')) }, /4200 reads/],
  ['an import named __proto__', handles('__proto__'), /name "__proto__"/],
  [
    'many locals and many branches in a function',
    { module: `(func (local ${'i64 '.repeat(40_000)}) ${'(block)'.repeat(2000)})` },
    /branches times live values/,
  ],
  [
    'many operands and many branches in a function',
    { module: `(func ${'i32.const 0 '.repeat(40_000)} ${'(block)'.repeat(2000)} unreachable)` },
    /branches times live values/,
  ],
  [
    'a large table that 40 instances import',
    {
      before: `${instances(1, '(table (export "t") 900000 funcref)')} (core module $user (import "a" "t" (table 0 funcref)))
        ${'(core instance (instantiate $user (with "a" (instance $i0))))'.repeat(40)}`,
    },
    /start failed: memory limit/,
  ],
])('a plugin with %s is refused', async (_, parts, message) => {
  await expect(load(parts)).rejects.toThrow(message);
});

test('components that nest a little load', async () => {
  expect(await errors(await load({ before: nested(3, 2) }))).toEqual([undefined]);
});

test('pages that stay allocated after a restore count against the limit', async () => {
  const grower = '(memory 0) (func (export "grow") (drop (memory.grow (i32.const 896))))';
  const path = await watFile({
    before: instances(10, grower),
    outer: {
      exports: times(10, (i) => `(export "g${i}" (func $i${i} "grow"))`).join(''),
      imports: times(10, (i) => `(import "outer" "g${i}" (func $g${i}))`).join(''),
    },
    module: `(table $all funcref (elem ${times(10, (i) => `$g${i}`).join(' ')}))`,
    decide:
      '(call_indirect $all (i32.and (i32.load8_u offset=2 (i32.load offset=8 (local.get $fields))) (i32.const 15)))',
  });
  // A scratch host has no threads, so all runs are on this one, where the spy is.
  const host = await startHost({ plugin: [{ ref: 'w', path }] }, { scratch: true });
  later(() => host.close());
  const grown = vi.spyOn(WebAssembly.Memory.prototype, 'grow');
  const first = await host.evaluate({ url: '/w0', ip: '192.0.2.0' });
  const second = await host.evaluate({ url: '/w1', ip: '192.0.2.1' });
  const pages = grown.mock.calls.flat();
  grown.mockRestore();
  expect([first, second].map(({ votes }) => votes[0].error)).toEqual([
    undefined,
    expect.stringMatching(/^memory limit/),
  ]);
  expect(pages).toEqual([896]);
});

test("calls that outgrow a thread's share of memory get the whole limit, and no more", async () => {
  const pages =
    '(i32.mul (i32.const 100) (i32.and (i32.load8_u offset=2 (i32.load offset=8 (local.get $fields))) (i32.const 15)))';
  const host = await load({ decide: `(drop (memory.grow ${pages}))` }, { isolation: 'request' });
  // In hundreds of pages, of which the limit has 1,024. The last one's low bits are 13.
  const sizes = ['1', '6', '9', '9', '2', '9', '='];
  const verdicts = await Promise.all(sizes.map((size, n) => host.evaluate({ url: `/w${size}`, ip: `192.0.${n}.1` })));
  expect(verdicts.map(({ votes }) => votes[0].error?.slice(0, 12))).toEqual([...Array(6), 'memory limit']);
});

test('one large allocation does not stay for good under isolation = "request"', async () => {
  // Pages that are still allocated can be read, so the read traps only once they have gone.
  const decide = `(if (i32.eq (i32.load8_u offset=2 (i32.load offset=8 (local.get $fields))) (i32.const 48))
    (then (drop (memory.grow (i32.const 100)))) (else (drop (i32.load (i32.const 6000000)))))`;
  const host = await load({ decide }, { isolation: 'request' });
  expect(await errors(host, '/w0')).toEqual([undefined]);
  for (let i = 0; i < 5; i++) await errors(host, `/a${i}`);
  expect(await errors(host, '/w1')).toEqual([expect.stringMatching(/^trapped: .*out of bounds/)]);
});

test('handles do not carry over under isolation = "request"', async () => {
  const host = await load(handles('new'), { isolation: 'request' });
  for (const url of ['/w1', '/w2', '/w3']) expect(await errors(host, url)).toEqual([undefined]);
});

test('`init` is charged to the call that needs a new instance', async () => {
  const host = await load({ ...slowInit(25e6), detections: detections(20), decide: '(unreachable)' });
  const failures = await errors(host);
  expect(failures.filter((error) => error.startsWith('trapped')).length).toSatisfy((count) => count > 0 && count <= 3);
  expect(failures.at(-1)).toMatch(/^CPU limit/);
});

test("an `init` past one call's fuel loads, and runs again after a trap", async () => {
  const host = await load({ ...slowInit(40e6), decide: '(unreachable)' });
  expect([await errors(host), await errors(host, '/a')]).toEqual([[expect.stringMatching(/^trapped/)], [undefined]]);
});

describe('waiting for I/O', () => {
  const fetching = async (then, limits) => {
    const seen = { requests: 0 };
    const url = await listen((_, response) => response.end(String(++seen.requests)));
    const http = [new URL(url).host];
    const one = { http, decide: `(http.fetch('${url}'), ${then})` };
    const more = { permissions: { http }, limits: { http_timeout_ms: 60_000, ...limits } };
    const host = await hostOf({ plugin: [puppet('p', { a: one, b: one, c: one }, more)] });
    return { failures: await errors(host), seen };
  };

  test("does not multiply a phase's calls to the host", async () => {
    const { failures, seen } = await fetching('undefined', { host_calls: 2 });
    expect([failures, seen.requests]).toEqual([[undefined, undefined, expect.stringMatching(/^host call limit/)], 2]);
  });

  test("does not multiply a phase's fuel", async () => {
    // Each needs just over half of one call's fuel, so a phase has room for two, even if one pays more for being slow.
    const { failures } = await fetching('(() => { for (let i = 0; i < 6.8e5; i++); })()', { fuel: 12_000_000 });
    expect(failures.sort()).toEqual([expect.stringMatching(/^CPU limit/), undefined, undefined]);
  });
});

test("a plugin's labels are bounded over an event, so that their readers keep their votes", async () => {
  const flood = (name) => ({
    enrich: `({ labels: Object.fromEntries(Array.from({ length: 50 }, (_, i) => ['${name}' + i, 'x'.repeat(4000)])) })`,
  });
  const reader = { a: { reads: ['label:*'], decide: '({ tags: [Object.keys(labels.all()).length] })' } };
  const host = await hostOf({ plugin: [puppet('p', { a: flood('a'), b: flood('b') }), puppet('q', reader)] });
  const verdict = await host.evaluate({ url: '/' });
  expect([voteOf(verdict, 'b').error, verdict.tags]).toEqual([expect.stringContaining('labels in an event'), ['50']]);
});

test.each([
  ['throws', () => JSON.parse('{')],
  ['rejects', async () => JSON.parse('{')],
  ['gives rubbish', () => ({ value: { decision: null, tags: [], labels: [] }, fuel: 0 })],
  ['gives nothing', () => undefined],
])("where the host's work for a plugin %s, only that plugin's vote fails", async (_, fault) => {
  const voter = { a: { decide: 'restrict(0.9)' } };
  const host = await hostOf({ plugin: [puppet('p', voter), puppet('q', voter)] });
  engineOf(host).generation.plugins[0].plugin.guest.run = fault;
  const { outcome, votes } = await host.evaluate({ url: '/' });
  expect([outcome, votes.flatMap(({ plugin, error }) => (error ? plugin : []))]).toEqual(['restricted', ['p']]);
});

test('on_error can differ for one detection', async () => {
  const verdictUnder = async (settings) => {
    const host = await hostOf({ plugin: [{ ref: 'u', path: fixture('unruly', 'quickjs'), ...settings }] });
    return (await host.evaluate({ url: '/', headers: { 'x-act': 'throw' } })).outcome;
  };
  expect(await verdictUnder({ detections: { unruly: { on_error: 'restrict' } } })).toBe('restricted');
  expect(await verdictUnder({ detections: { sibling: { on_error: 'restrict' } } })).toBe('accepted');
  expect(await verdictUnder({ on_error: 'restrict', detections: { unruly: { on_error: 'abstain' } } })).toBe(
    'accepted',
  );
  expect(await verdictUnder({ on_error: 'restrict', detections: { unruly: { weight: 1 } } })).toBe('restricted');
});

test('inspect says what memory a large plugin needs, and with that it loads', async () => {
  const path = await watFile({ pages: 1500 });
  expect((await cli(['inspect', path])).stdout).toContain('limits.memory_mb = 112');
  await expect(hostOf({ plugin: [{ ref: 'w', path }] })).rejects.toThrow(/memory limit.*credence inspect/);
  const host = await hostOf({ plugin: [{ ref: 'w', path, limits: { memory_mb: 112 } }] });
  expect(await errors(host)).toEqual([undefined]);
});

test('the manual states every bound', () => {
  const manual = readFileSync(here('docs/reference/security.md'), 'utf8').replace(/\s+/g, ' ');
  const stated = Object.entries(BOUNDS).map(([what, most]) => `${most.toLocaleString('en-US')} ${what}`);
  expect(stated.filter((text) => !manual.includes(text))).toEqual([]);
});
