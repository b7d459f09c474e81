import { Reader } from './bytes.js';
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

/** How many of each thing a module has, imports included, and what it allocates. */
export interface Layout {
  types: number;
  functions: number;
  tables: number;
  memories: number;
  globals: number;
  /** The number of parameters of each function that has a body. */
  parameters: number[];
  mutableGlobals: number[];
  /** Whether a mutable global has a type that the host cannot save. */
  opaqueGlobals: boolean;
  initialPages: number;
  initialElements: number;
}

/** jco writes these names into the JavaScript that it generates, so none may hold a quote or an escape. */
function checkName(reader: Reader): void {
  const name = reader.name();
  if (!/^[\w $.:/@#[\]<>()|,=+-]*$/.test(name)) {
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

/** Reads the sections of a module that is known to be valid. */
export function readLayout(parts: ReadonlyMap<number, Uint8Array>): Layout {
  const each = (id: number, read: (reader: Reader) => void): void => {
    const reader = new Reader(parts.get(id) ?? Uint8Array.of(0));
    for (let count = reader.u32(); count > 0; count--) read(reader);
  };
  const layout: Layout = {
    types: 0,
    functions: 0,
    tables: 0,
    memories: 0,
    globals: 0,
    parameters: [],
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

  const arity: number[] = [];
  each(SECTION.type, (reader) => {
    if (reader.byte() !== 0x60) throw new Error('it has garbage-collected types. Compile without them');
    const parameters = reader.u32();
    for (let i = 0; i < parameters; i++) valueType(reader);
    for (let results = reader.u32(); results > 0; results--) valueType(reader);
    layout.types = arity.push(parameters);
  });
  each(SECTION.import, (reader) => {
    checkName(reader);
    checkName(reader);
    const kind = reader.byte();
    if (kind === KIND.function) {
      layout.functions++;
      reader.u32();
    } else if (kind === KIND.global) {
      layout.globals++;
      valueType(reader);
      reader.byte();
    } else if (kind === KIND.table) table(reader);
    else if (kind === KIND.memory) memory(reader);
    else throw new Error('it imports an exception tag. Compile without exceptions');
  });
  each(SECTION.function, (reader) => {
    layout.functions++;
    layout.parameters.push(arity[reader.u32()] as number);
  });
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
