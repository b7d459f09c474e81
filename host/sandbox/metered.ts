// What the rewriter and the sandbox agree on about a metered core module.

/** A memory's first size and content, as the module's data section had them. */
export interface MemoryImage {
  pages: number;
  data: Uint8Array;
  /** Three numbers for each segment: where it goes in the memory, and where it starts and ends in `data`. */
  segments: Uint32Array;
}

export const PAGE_BYTES = 65536;
/** What a table element counts for against the memory limit. */
export const ELEMENT_BYTES = 64;

export interface ModuleFacts {
  /** What one instance allocates before any code runs. */
  initialBytes: number;
  /** The part of that which is tables. */
  tableBytes: number;
  /** Whether memory and numeric globals are all the state that its code can change. */
  restorable: boolean;
  /** If present, the host must put this in the module's memory before anything runs. */
  image?: MemoryImage;
  /** And it must set these globals. */
  pointers: [index: number, value: number][];
}

/** A core instance is known by its module's name and how many of that module came before it. */
export type CoreExport = [instance: string, name: string];

/** Where a function of the component keeps what does not fit in core values. */
export interface CoreOptions {
  memory?: CoreExport;
  realloc?: CoreExport;
}

/** A function of the host's, where a core module imports it. */
export interface CoreImport extends CoreOptions {
  at: [module: string, name: string];
  /** As `wasi:io/poll#poll` or `credence:plugin/state#get`, or `drop` for any of WASI's resources. */
  name: string;
}

/** By core instance. */
export type CoreImports = Record<string, CoreImport[]>;

/** The core functions behind the contract's. A component has this if its strings are UTF-8. */
export interface Shortcut {
  imports: CoreImports;
  exports: Record<string, CoreOptions & { core?: CoreExport; release?: CoreExport }>;
}

/** Exports that the rewriter adds. A module's own names cannot hold a "!". */
export const EXPORT = {
  fuel: '!fuel',
  stack: '!stack',
  hook: '!hook',
  start: '!start',
  memory: '!memory',
  global: '!global ',
} as const;

/** Why a metered module calls the host. The hook takes a reason and a value, and returns a value. */
export const REASON = { refuel: 0, overflow: 1, growMemory: 2, growTable: 3, chargeElements: 4 } as const;

export type Hook = (reason: number, value: number) => number;

/** (module (func (export "f") (import "h" "f") (param i32 i32) (result i32))) */
// biome-ignore format: a section on each line
export const BRIDGE = Uint8Array.of(
  0, 0x61, 0x73, 0x6d, 1, 0, 0, 0,
  1, 7, 1, 0x60, 2, 0x7f, 0x7f, 1, 0x7f,
  2, 7, 1, 1, 0x68, 1, 0x66, 0, 0,
  7, 5, 1, 1, 0x66, 0, 0,
);
let bridge: WebAssembly.Module | undefined;

/** A table holds only Wasm functions. Importing a JavaScript function and exporting it makes one. */
export function asWasmFunction(hook: Hook, compiled?: WebAssembly.Module): WebAssembly.ExportValue | undefined {
  bridge ??= compiled ?? new WebAssembly.Module(BRIDGE);
  return new WebAssembly.Instance(bridge, { h: { f: hook } }).exports.f;
}
