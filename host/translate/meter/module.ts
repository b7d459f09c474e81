import { Tally } from '../../sandbox/bounds.js';
import { ELEMENT_BYTES, EXPORT, type ModuleFacts, PAGE_BYTES } from '../../sandbox/metered.js';
import { meterBody } from './body.js';
import { name, Reader, section, sections, u32, Writer } from './bytes.js';
import { takeImage, takePointers } from './data.js';
import { KIND, readLayout, SECTION } from './layout.js';
import { OP, TYPE } from './opcodes.js';
import { HELPER_TYPES, helpers, MODULE_PREAMBLE } from './runtime.js';

const ORDER = [1, 2, 3, 4, 5, 6, 7, 8, 9, 12, 0, 10, 11];

/**
 * Rewrites a core module so that it pays for CPU, stack and memory. Everything is appended, so no
 * index moves; and the module is validated first, so its own code cannot name what is appended.
 * The start function becomes an export, which the host calls once the hook is in place.
 */
export function meterModule(module: Uint8Array, tally: Tally = new Tally()): ModuleFacts & { bytes: Uint8Array } {
  // Compiling, unlike `validate`, says what is wrong.
  if (!WebAssembly.validate(module as BufferSource)) new WebAssembly.Module(module as BufferSource);
  const parts = new Map<number, Uint8Array>();
  for (const [id, content] of sections(module)) {
    if (id === SECTION.custom) continue;
    if (!ORDER.includes(id)) throw new Error(`a core module has section ${id}. Compile without exceptions`);
    parts.set(id, content);
  }
  const layout = readLayout(parts);
  const appended = { fuel: layout.globals, stack: layout.globals + 1, firstHelper: layout.functions.length };
  const added = helpers(layout.types.length, layout.tables, appended.fuel, appended.firstHelper);

  const code = new Writer();
  const scratch = new Writer();
  const bodies = new Reader(parts.get(SECTION.code) ?? Uint8Array.of(0));
  code.put(u32(bodies.u32()));
  const uses = { tables: false, segments: false };
  const hints = new Writer();
  hints.put([...name('metadata.code.branch_hint'), ...u32(layout.functions.length - layout.importedFunctions)]);
  for (const [index, [parameters]] of [...layout.functions.entries()].slice(layout.importedFunctions)) {
    scratch.length = 0;
    const { effort, unlikely } = meterBody(bodies.sized(), parameters, layout, appended, scratch, uses);
    tally.add('branches times live values', effort);
    // Without a hint, V8 keeps values out of registers for the sake of a call that is made once in 5,000 ticks.
    hints.put([...u32(index), ...u32(unlikely.length)]);
    for (const offset of unlikely) hints.put([...u32(offset), 1, 0]);
    code.put(u32(scratch.length));
    code.put(scratch.view());
  }
  parts.set(SECTION.code, code.view());
  const image = uses.segments ? undefined : takeImage(parts);
  const pointers = takePointers(parts, layout.globals);

  const append = (id: number, entries: number[][]): void => {
    const reader = new Reader(parts.get(id) ?? Uint8Array.of(0));
    const count = Buffer.from(u32(reader.u32() + entries.length));
    parts.set(id, Buffer.concat([count, reader.rest(), Buffer.from(entries.flat())]));
  };
  const exported = (as: string, kind: number, index: number): number[] => [...name(as), kind, ...u32(index)];
  const counter = [TYPE.i32, 1, OP.i32Const, 0, OP.end];
  const start = parts.get(SECTION.start);
  parts.delete(SECTION.start);
  append(SECTION.type, HELPER_TYPES);
  append(
    SECTION.function,
    added.map((helper) => helper.type),
  );
  append(
    SECTION.code,
    added.map((helper) => helper.body),
  );
  append(SECTION.table, [[TYPE.funcref, 1, 1, 1]]);
  append(SECTION.global, [counter, counter]);
  append(SECTION.export, [
    exported(EXPORT.fuel, KIND.global, appended.fuel),
    exported(EXPORT.stack, KIND.global, appended.stack),
    exported(EXPORT.hook, KIND.table, layout.tables),
    ...layout.mutableGlobals.map((index) => exported(EXPORT.global + index, KIND.global, index)),
    ...(layout.memories ? [exported(EXPORT.memory, KIND.memory, 0)] : []),
    ...(start ? [exported(EXPORT.start, KIND.function, new Reader(start).u32())] : []),
  ]);

  parts.set(SECTION.custom, hints.view());
  const present = ORDER.filter((id) => parts.has(id));
  return {
    bytes: Buffer.concat([MODULE_PREAMBLE, ...present.map((id) => section(id, parts.get(id) as Uint8Array))]),
    initialBytes: layout.initialPages * PAGE_BYTES + layout.initialElements * ELEMENT_BYTES,
    tableBytes: layout.initialElements * ELEMENT_BYTES,
    restorable: !layout.opaqueGlobals && !uses.tables,
    image,
    pointers,
  };
}
