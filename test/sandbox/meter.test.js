import { hash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { transpileBytes } from '@bytecodealliance/jco-transpile';
import { parse } from '@bytecodealliance/jco-transpile/wasm-tools';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { seeded } from '../../bench/support/measure.js';
import { plainHandlers } from '../../bench/support/plain-jco.js';
import { engineOf } from '../../host/host.js';
import { Event } from '../../host/request/event.js';
import { headOf } from '../../host/request/head.js';
import { load } from '../../host/sandbox/memory.js';
import { asWasmFunction, EXPORT, REASON } from '../../host/sandbox/metered.js';
import { meterModule } from '../../host/translate/meter/module.js';
import { translate } from '../../host/translate/translate.js';
import { ENGINES, fixture, here, hostOf, WEB } from '../support/index.js';
import { lacksWasmtime, underWasmtime } from '../support/wasmtime.js';
import { watComponent } from '../support/wat.js';
import { attacks, honest, places } from '../support/web-cases.js';

// One of each kind of instruction whose operands the rewriter must step over.
const SAMPLE = `(module
  (type $binary (func (param i32 i32) (result i32)))
  (memory (export "memory") 1 4)
  (table $t 2 funcref) (elem (i32.const 0) $mix $fib2) (elem $spare func $mix)
  (global $g (mut i64) (i64.const 7))
  (global $p (mut i32) (i32.const 1634336)) (global $m (mut i32) (i32.const -70)) (global $c i32 (i32.const 64))
  (data $d "abcdefgh")
  (func $start (global.set $g (i64.const -9007199254740993))) (start $start)
  (func $fib2 (param i32 i32) (result i32)
    (if (result i32) (i32.lt_u (local.get 0) (i32.const 2)) (then (local.get 1))
      (else (i32.add (call $fib2 (i32.sub (local.get 0) (i32.const 1)) (local.get 1)) (call $fib2 (i32.sub (local.get 0) (i32.const 2)) (i32.const 3))))))
  (func $mix (param i32 i32) (result i32) (local v128)
    (local.set 2 (i8x16.shuffle 3 2 1 0 7 6 5 4 16 17 18 19 3 3 3 3 (v128.load offset=3 (local.get 0)) (v128.const i32x4 0x03400b03 2 3 4)))
    (v128.store8_lane offset=1 3 (i32.const 40) (i32x4.replace_lane 3 (local.get 2) (local.get 1)))
    (i32.xor (i32x4.extract_lane 2 (v128.load32_zero (i32.const 3))) (i32.trunc_sat_f64_s (f64.mul (f64.const 3.03) (f64.convert_i32_s (local.get 1))))))
  (func (export "run") (param $n i32) (param $x i32) (result i32) (local $i i32)
    (memory.init $d (i32.const 2) (i32.const 0) (i32.const 8))
    (table.init $t $spare (i32.const 0) (i32.const 0) (i32.const 1))
    (local.get $x)
    (loop $next (param i32) (result i32)
      (local.set $x)
      (block $c (block $b (block $a (br_table $a $b $c (i32.rem_u (local.get $x) (i32.const 5))))
        (memory.copy (i32.const 9) (i32.const 1) (local.get $i)) (br $c))
        (memory.fill (i32.const 5) (local.get $x) (i32.const 3)))
      (i32.add (i32.add (local.get $x) (memory.size))
        (call_indirect $t (type $binary) (i32.and (local.get $i) (i32.const 7)) (local.get $x) (i32.and (local.get $i) (i32.const 1))))
      (br_if $next (i32.lt_u (local.tee $i (i32.add (local.get $i) (i32.const 1))) (local.get $n))))
    (select (result i32) (i32.div_s (memory.grow (i32.const 1)) (local.get $n)) (i32.wrap_i64 (global.get $g)) (f32.gt (f32.const 1.5) (f32.const 1)))
    (i32.add) (i32.xor (i32.mul (global.get $p) (i32.sub (global.get $m) (global.get $c))))))`;

/** Instantiates a metered module with a fixed amount of fuel. */
function metered(bytes, fuel = 1e6) {
  const { bytes: rewritten, image, pointers } = meterModule(bytes);
  const { exports } = new WebAssembly.Instance(new WebAssembly.Module(rewritten));
  if (image) load(exports[EXPORT.memory], image);
  for (const [index, value] of pointers) exports[EXPORT.global + index].value = value;
  const hook = (reason, value) => {
    if (reason === REASON.refuel || reason === REASON.overflow) throw new Error('limit');
    if (reason !== REASON.growMemory) return value > 1000 ? 0 : value;
    try {
      return value > 16 ? -1 : exports[EXPORT.memory].grow(value);
    } catch {
      return -1;
    }
  };
  exports[EXPORT.hook].set(0, asWasmFunction(hook));
  exports[EXPORT.fuel].value = fuel;
  exports[EXPORT.stack].value = 100_000;
  exports[EXPORT.start]?.();
  return exports;
}

function attempt(work) {
  try {
    return work();
  } catch (error) {
    return error.message;
  }
}

const mutations = (length) =>
  fc.array(fc.tuple(fc.integer({ min: 8, max: length - 1 }), fc.nat(255)), { minLength: 1, maxLength: 3 });
const mutate = (bytes, edits) => Object.assign(Uint8Array.from(bytes), Object.fromEntries(edits));

test('a module computes the same results, traps and memory with the meter as without', async () => {
  const bytes = await parse(SAMPLE);
  const [plain, counted] = [new WebAssembly.Instance(new WebAssembly.Module(bytes)).exports, metered(bytes, 2e9)];
  fc.assert(
    fc.property(fc.nat(40), fc.integer(), (n, x) => {
      expect(attempt(() => counted.run(n, x))).toBe(attempt(() => plain.run(n, x)));
      expect(Buffer.from(counted.memory.buffer).equals(Buffer.from(plain.memory.buffer))).toBe(true);
    }),
    { seed: 1, numRuns: 300 },
  );
});

/** Nested blocks, branches and loops. Each step is four instructions, and adds one to a count in memory. */
function branching(seed) {
  const random = seeded(seed * 7919 + 1);
  const upTo = (limit) => Math.floor(random() * limit);
  const condition = () => `(i32.and (i32.shr_u (local.get 1) (i32.const ${upTo(32)})) (i32.const 1))`;
  const steps = () => '(local.set $steps (i32.add (local.get $steps) (i32.const 1)))'.repeat(upTo(30));
  const code = (depth) =>
    Array.from({ length: 1 + upTo(3) }, () => {
      const out = upTo(depth + 1);
      const leaving = [`(br_if ${out} ${condition()})`, `(br ${out})`, `(br_table 0 ${out} ${condition()})`, ''][
        upTo(4)
      ];
      if (depth > 3) return steps() + leaving;
      const inner = () => code(depth + 1);
      return [
        () => `(block ${inner()})`,
        () => `(if ${condition()} (then ${inner()}))`,
        () => `(if ${condition()} (then ${steps()} (br 0)) (else))`.repeat(4),
        () => `(if ${condition()} (then ${inner()}) (else ${inner()}))`,
      ][upTo(4)]();
    }).join(' ');
  return parse(`(module (memory (export "memory") 1)
    (func (export "run") (param i32 i32) (result i32) (local $steps i32)
      ${Array.from({ length: 6 }, () => `(block ${code(0)})`).join(' ')}
      (i32.store (i32.and (local.get 0) (i32.const 131071)) (local.get $steps)) (local.get $steps)))`);
}

const argumentsFor = (seed) =>
  fc.sample(fc.tuple(fc.nat(40), fc.integer()), { seed, numRuns: 30 }).concat([[70_000 * (seed % 2), -1]]);

test('no path runs over 128 instructions for a tick', async () => {
  for (let seed = 1; seed <= 60; seed++) {
    const exports = metered(await branching(seed));
    for (const [, choices] of argumentsFor(seed)) {
      const before = exports[EXPORT.fuel].value;
      const instructions = 4 * exports.run(0, choices);
      expect(instructions).toBeLessThanOrEqual(128 * (before - exports[EXPORT.fuel].value));
    }
  }
});

test.skipIf(lacksWasmtime())(
  'a metered module has the results, traps and memory that wasmtime gives the plain one',
  async () => {
    const modules = [
      await parse(SAMPLE),
      ...(await Promise.all(Array.from({ length: 40 }, (_, i) => branching(i + 1)))),
    ];
    const jobs = modules.map((bytes, at) => ({
      module: Buffer.from(bytes).toString('base64'),
      calls: argumentsFor(at),
    }));
    const ours = modules.map((bytes, at) => {
      const exports = metered(bytes, 2e9);
      return jobs[at].calls.map((values) => {
        const result = attempt(() => exports.run(...values));
        return [typeof result === 'string' ? 'trap' : result, hash('sha256', new Uint8Array(exports.memory.buffer))];
      });
    });
    expect(ours).toEqual(await underWasmtime(jobs));
    expect(ours.flat().filter(([result]) => result === 'trap').length).toBeGreaterThan(10);
  },
);

test('the web plugin votes the same in the sandbox as through plain jco', async () => {
  const host = await hostOf({ plugin: [WEB] });
  const plain = await plainHandlers(readFileSync(here('dist/plugins/web.wasm')));
  const { generation } = engineOf(host);
  for (const text of [...Object.values(attacks).flat(), ...honest]) {
    const input = places['the query'](text);
    const event = new Event(headOf(input), undefined);
    const votes = generation
      .route(event)
      .plan.byPhase.decide.slots.map((slot) => plain.decide(slot.index, slot.collect(event)));
    expect((await host.evaluate(input)).votes).toMatchObject(votes.map(({ decision, tags }) => ({ decision, tags })));
  }
});

test('long straight code and bulk operations are charged by their length', async () => {
  const cost = async (body) => {
    const exports = metered(await parse(`(module (memory 1) (func (export "run") (local i32) ${body}))`));
    exports.run();
    return 1e6 - exports[EXPORT.fuel].value;
  };
  const step = '(local.set 0 (i32.const 1)) '.repeat(20);
  // Each branch leaps over dead code, where a charge placed by position alone might fall.
  expect(await cost(`(block ${step} (br_if 0 (local.get 0)) ${step.repeat(4)}) `.repeat(100))).toBeGreaterThanOrEqual(
    4000 / 128,
  );
  expect(await cost('(memory.fill (i32.const 0) (i32.const 0) (i32.const 64000))')).toBeGreaterThanOrEqual(2000);
});

test("a module cannot name the meter's own global, table or exports", async () => {
  for (const text of [
    '(func (global.set 0 (i32.const 9)))',
    '(func (table.set 0 (i32.const 0) (ref.null func)))',
    `(func (export "${EXPORT.start}"))`,
  ]) {
    const bytes = await parse(`(module ${text})`);
    expect(() => meterModule(bytes)).toThrow();
  }
});

test('a mutated module is refused, or is metered into a valid module that stops', async () => {
  const bytes = await parse(SAMPLE);
  let ran = 0;
  fc.assert(
    fc.property(mutations(bytes.length), (edits) => {
      const mutant = mutate(bytes, edits);
      const result = attempt(() => meterModule(mutant));
      if (typeof result === 'string' || result.initialBytes > 1 << 24) return;
      expect(WebAssembly.validate(result.bytes)).toBe(true);
      attempt(() => metered(mutant, 20_000).run(-1, 5));
      ran++;
    }),
    { seed: 1, numRuns: 6000 },
  );
  expect(ran).toBeGreaterThan(300);
});

test('a mutated component is refused with a message, or translated', async () => {
  const component = await watComponent();
  await fc.assert(
    fc.asyncProperty(mutations(component.length), async (edits) => {
      const result = await translate(mutate(component, edits)).catch((error) => error);
      expect(result.message ?? result.bindings).toMatch(/\w/);
    }),
    { seed: 1, numRuns: 100 },
  );
});

test('every core module of a QuickJS component is metered, adapters included', async () => {
  const component = readFileSync(fixture('puppet'));
  const { files } = await transpileBytes(component, { instantiation: 'sync', base64Cutoff: 0 });
  const { modules } = await translate(component);
  expect(modules).toHaveLength(Object.keys(files).filter((name) => name.endsWith('.wasm')).length);
  for (const { bytes } of modules)
    expect(WebAssembly.Module.exports(new WebAssembly.Module(bytes))).toContainEqual({
      name: EXPORT.fuel,
      kind: 'global',
    });
});

test.each(ENGINES)('plugins on %s share all their compiled code', async (engine) => {
  const hashes = async (name) =>
    (await translate(readFileSync(fixture(name, engine)))).modules.map(({ sha256 }) => sha256);
  for (const name of engine === 'quickjs' ? ['puppet', 'unruly'] : ['unruly'])
    expect(await hashes(name)).toEqual(await hashes('reach'));
});
