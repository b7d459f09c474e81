import { atMost, type Bound } from '../../sandbox/bounds.js';
import { Reader, sections } from './bytes.js';
import { instruction, OP, TYPE, valueType } from './opcodes.js';

export const SECTION = {
  custom: 0,
  type: 1,
  import: 2,
  function: 3,
  table: 4,
  memory: 5,
  global: 6,
  export: 7,
  start: 8,
  element: 9,
  code: 10,
  data: 11,
  dataCount: 12,
} as const;

export const KIND = { function: 0, table: 1, memory: 2, global: 3 } as const;

export type Arity = [parameters: number, results: number];

/** How many of each thing a module has, imports included, and what it allocates. */
export interface Layout {
  types: Arity[];
  functions: Arity[];
  importedFunctions: number;
  tables: number;
  memories: number;
  globals: number;
  mutableGlobals: number[];
  /** Whether a mutable global has a type that the host cannot save. */
  opaqueGlobals: boolean;
  initialPages: number;
  initialElements: number;
}

/** jco writes these names as keys into the JavaScript that it generates, so each must be an ordinary key. */
function checkName(reader: Reader): void {
  const name = reader.name();
  if (name === '__proto__' || !/^[\w $.:/@#[\]<>()|,=+-]*$/.test(name)) {
    throw new Error(`a core module has the import or export name ${JSON.stringify(name.slice(0, 80))}. Rename it`);
  }
}

function minimum(reader: Reader): number {
  const flags = reader.byte();
  if (flags > 1) throw new Error('it has a shared or 64-bit memory or table. Compile without threads, for wasm32');
  const least = reader.u32();
  if (flags === 1) reader.u32();
  return least;
}

/** What each instance of a module costs the host, from its framing alone. */
export function contentsOf(module: Uint8Array): Partial<Record<Bound, number>> {
  const counts: number[] = [];
  let elementBytes = 0;
  for (const [id, content] of sections(module)) {
    if (id !== SECTION.custom) counts[id] = new Reader(content).u32();
    if (id === SECTION.element) elementBytes = content.length;
  }
  const sum = (...ids: number[]): number => ids.reduce((total, id) => total + (counts[id] ?? 0), 0);
  return {
    memories: sum(SECTION.memory),
    tables: sum(SECTION.table),
    functions: Math.max(sum(SECTION.function), sum(SECTION.type)),
    globals: sum(SECTION.global),
    'core imports and exports': sum(SECTION.import, SECTION.export),
    'data and element segments': sum(SECTION.data, SECTION.element),
    'bytes of element segments': elementBytes,
    'bytes of instantiated modules': module.length,
  };
}

/** Reads the sections of a module that is known to be valid. */
export function readLayout(parts: ReadonlyMap<number, Uint8Array>): Layout {
  const each = (id: number, read: (reader: Reader) => void): void => {
    const reader = new Reader(parts.get(id) ?? Uint8Array.of(0));
    for (let count = reader.u32(); count > 0; count--) read(reader);
  };
  const layout: Layout = {
    types: [],
    functions: [],
    importedFunctions: 0,
    tables: 0,
    memories: 0,
    globals: 0,
    mutableGlobals: [],
    opaqueGlobals: false,
    initialPages: 0,
    initialElements: 0,
  };
  const table = (reader: Reader): number => {
    layout.tables++;
    valueType(reader);
    return minimum(reader);
  };
  const memory = (reader: Reader): number => {
    if (++layout.memories > 1) throw new Error('a core module has several memories. Compile it with one');
    return minimum(reader);
  };

  const values = (reader: Reader): number => {
    const count = reader.u32();
    atMost('parameters or results in a function', count, '. Pass them in memory');
    for (let i = 0; i < count; i++) valueType(reader);
    return count;
  };
  const func = (reader: Reader): number => layout.functions.push(layout.types[reader.u32()] as Arity);

  each(SECTION.type, (reader) => {
    if (reader.byte() !== 0x60) throw new Error('it has garbage-collected types. Compile without them');
    layout.types.push([values(reader), values(reader)]);
  });
  each(SECTION.import, (reader) => {
    checkName(reader);
    checkName(reader);
    const kind = reader.byte();
    if (kind === KIND.function) layout.importedFunctions = func(reader);
    else if (kind === KIND.global) {
      layout.globals++;
      valueType(reader);
      reader.byte();
    } else if (kind === KIND.table) table(reader);
    else if (kind === KIND.memory) memory(reader);
    else throw new Error('it imports an exception tag. Compile without exceptions');
  });
  each(SECTION.function, func);
  each(SECTION.table, (reader) => {
    layout.initialElements += table(reader);
  });
  each(SECTION.memory, (reader) => {
    layout.initialPages += memory(reader);
  });
  each(SECTION.global, (reader) => {
    const isNumber = valueType(reader) > TYPE.v128;
    if (reader.byte() === 1) {
      if (isNumber) layout.mutableGlobals.push(layout.globals);
      else layout.opaqueGlobals = true;
    }
    layout.globals++;
    while (instruction(reader) !== OP.end);
  });
  each(SECTION.export, (reader) => {
    checkName(reader);
    reader.byte();
    reader.u32();
  });
  return layout;
}
