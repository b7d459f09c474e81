// A seeded generator of valid components that try to make the host spend: in their structure, manifest and code.
import { seeded } from './measure.js';
import { nested, type WatDetection, type WatParts } from './wat.js';

const FIELDS = ['path', 'query', 'header:*', 'decoded:query', 'values:header:*', 'label:*', 'host', 'ip'];
const TESTS = ['contains', 'lacks', 'equals', 'differs'];

/** A module with a memory and a table of its own, and a share in another table. */
const helper = (pages: number, elements: number, start: string): string => `(core module $helper
  (import "shared" "table" (table $shared 0 funcref))
  (memory ${pages}) (table $own ${elements} funcref)
  (func $start ${start}) (start $start)
  (func (export "spend") (param $pages i32)
    (drop (memory.grow (local.get $pages)))
    (memory.fill (i32.const 0) (i32.const 1) (i32.mul (memory.size) (i32.const 65536)))))`;

export function oddComponent(seed: number): WatParts {
  // Neighbouring seeds begin alike.
  const random = seeded(seed * 7919 + 1);
  for (let i = 0; i < 4; i++) random();
  const pick = <T>(...options: T[]): T => options[Math.floor(random() * options.length)] as T;
  const times = <T>(length: number, make: (index: number) => T): T[] => Array.from({ length }, (_, i) => make(i));
  /** Mostly ordinary, or else nearly every component would be refused for one reason or another. */
  const size = (ordinary: number, most: number): number =>
    Math.floor(random() < 0.85 ? 1 + random() * ordinary : most ** (0.6 + 0.4 * random()));

  const helpers = size(3, 60);
  const [usesTables, usesHandles] = [random() < 0.3, random() < 0.2];
  let labels = 0;
  const repeat = (count: number, body: string): string => {
    const name = `$loop${labels++}`;
    const again = `(i32.lt_u (local.tee $i (i32.add (local.get $i) (i32.const 1))) (i32.const ${count}))`;
    return `(local.set $i (i32.const 0)) (loop ${name} ${body} (br_if ${name} ${again}))`;
  };
  const statement = (depth: number): string =>
    pick<() => string>(
      () => repeat(size(2e6, 2e9), depth > 0 ? statement(depth - 1) : ''),
      () => (depth > 0 ? `(if (local.get $i) (then ${block(depth - 1)}) (else ${block(depth - 1)}))` : '(nop)'),
      () => `(drop (memory.grow (i32.const ${size(100, 5000)})))`,
      () =>
        '(memory.fill (i32.const 65536) (local.get $i) (i32.shl (i32.sub (memory.size) (i32.const 1)) (i32.const 8)))',
      () => '(global.set $at (i32.add (call $scatter) (i32.load (call $scatter))))'.repeat(size(10, 200)),
      () => `(call $spend${Math.floor(random() * helpers)} (i32.const ${size(120, 2000)}))`,
      () => `(call $recurse (i32.const ${size(1000, 1e7)}))`,
      () => `(call $log (i32.const 1) (i32.const 65536) (i32.const ${size(100, 65_000)}))`,
      () => (random() < 0.3 ? '(unreachable)' : '(nop)'),
      () => (usesHandles ? '(drop (call $handle (i32.const 1)))' : '(nop)'),
      () => (usesTables ? '(table.set $table (i32.const 0) (ref.func $recurse))' : '(nop)'),
      () => (usesTables ? `(drop (table.grow $table (ref.func $recurse) (i32.const ${size(1000, 1e6)})))` : '(nop)'),
    )();
  const block = (depth: number): string => times(pick(1, 2, 3), () => statement(depth)).join(' ');
  const once = (): string => (random() < 0.25 ? block(1) : '');

  const condition = () => ({
    test: pick(...TESTS),
    fields: times(size(2, 300), () => pick(...FIELDS)),
    values: times(size(3, 5000), (i) => pick('w', `w${i}`, `é${i}`)),
  });
  const reads = times(size(4, 300_000), () => pick(...FIELDS));
  const triggers = [[], ...times(size(2, 200), () => times(pick(1, 2), condition))];
  const detections = times(
    Math.min(size(4, 400), Math.ceil(400_000 / reads.length)),
    (i): WatDetection => ({ name: `d${i}`, reads: ['path', ...reads], triggers: i < 4 ? triggers : [[]] }),
  );

  const helperStart = random() < 0.1 ? `(local $i i32) ${repeat(size(1e6, 2e9), '')}` : '';
  return {
    pages: size(40, 3000),
    detections,
    imports: '(import "credence:plugin/log@1.0.0" "write" (func $log (param i32 i32 i32)))',
    before: `${random() < 0.2 ? nested(pick(1, 2, 4, 7), pick(1, 2, 10)) : ''}
      (type $resource (resource (rep i32))) (core func $handle (canon resource.new $resource))
      (core module $sharer (table (export "table") ${size(1000, 1e6)} funcref)) (core instance $shared (instantiate $sharer))
      ${helper(size(8, 1000), size(100, 1e6), helperStart)}
      ${times(helpers, (i) => `(core instance $helper${i} (instantiate $helper (with "shared" (instance $shared))))`).join('')}`,
    outer: {
      exports: `(export "handle" (func $handle)) ${times(helpers, (i) => `(export "spend${i}" (func $helper${i} "spend"))`).join('')}`,
      imports: `(import "outer" "handle" (func $handle (param i32) (result i32)))
        ${times(helpers, (i) => `(import "outer" "spend${i}" (func $spend${i} (param i32)))`).join('')}`,
    },
    module: `(table $table 1 funcref) (elem declare func $recurse) (global $at (mut i32) (i32.const 1))
      ${'(global (mut i64) (i64.const 0))'.repeat(size(4, 60_000))}
      (func $scatter (result i32)
        (i32.rem_u (i32.mul (global.get $at) (i32.const 2654435761)) (i32.sub (i32.shl (memory.size) (i32.const 16)) (i32.const 8))))
      (func $recurse (param i32) (if (local.get 0) (then (call $recurse (i32.sub (local.get 0) (i32.const 1))))))
      (func $wide (local ${'i64 '.repeat(size(20, 45_000))}) ${'(block (br_if 0 (global.get $at)))'.repeat(size(20, 20_000))})
      (func $atStart (local $i i32) ${once()}) (func $atInit (local $i i32) ${once()})
      ${random() < 0.2 ? '(func $begin (local $i i32) (drop (memory.grow (i32.const 8)))) (start $begin)' : ''}`,
    manifest: '(call $atStart)',
    init: '(call $atInit)',
    decide: `(call $wide) ${block(2)}`,
  };
}
