import { type Handlers, handlersIn } from '../../common/contract.js';
import type { Platform } from '../base/platform.js';
import { type Compiled, type CoreModule, linkerFor, running } from './compiled.js';
import { CoreCalls, NeedsWrappers } from './core-calls.js';
import type { CoreExport, CoreImport } from './metered.js';
import { UNUSED_INTERFACE, type WasiHost, type WasiMemory, wasiFunction } from './wasi.js';

/** What a call out of Wasm costs, in ticks. */
const IMPORT_CALL_TICKS = 500;

type Binding = (...values: never[]) => unknown;

/** All that a component can import. */
export interface Outside {
  /** The contract's interfaces, by their full names. */
  interfaces: Record<string, object>;
  /** How often they have been called. */
  calls: number;
  wasi: WasiHost;
  /** Set once the component has used resources of its own, or called between its parts. Only jco can run those. */
  needsWrappers?: boolean;
}

/** Makes a core instance, given its imports and the tables among them. */
export type InstantiateCore = (
  module: CoreModule,
  imports: WebAssembly.Imports,
  tables: WebAssembly.Table[],
) => WebAssembly.Instance;

interface Core {
  instance: WebAssembly.Instance;
  /** The imports that jco's bindings answer. */
  bindings: { module: string; name: string; target: Binding }[];
}

const importLists = new WeakMap<WebAssembly.Module, WebAssembly.ModuleImportDescriptor[]>();

function importsOf(module: WebAssembly.Module): WebAssembly.ModuleImportDescriptor[] {
  const list = importLists.get(module) ?? WebAssembly.Module.imports(module);
  importLists.set(module, list);
  return list;
}

/** Has jco link one instance of a component, and stands between its core modules and everything that is not Wasm. */
export class Linker {
  /**
   * Calls into jco's bindings, less those that reached one of our imports. The rest went to
   * built-ins such as resource tables, whose state is outside any snapshot.
   */
  builtInCalls: number = 0;
  /** False if the core instances hold more of the bindings than functions and flags, and so cannot be given new ones. */
  relinkable: boolean = true;
  readonly #compiled: Compiled;
  readonly #outside: Outside;
  readonly #platform: Platform;
  readonly #instantiateCore: InstantiateCore;
  readonly #cores = new Map<string, Core>();
  readonly #flags: WebAssembly.Global[] = [];
  readonly #exported = new WeakSet<object>();
  readonly #calls = new CoreCalls((core) => this.#find(core));

  constructor(compiled: Compiled, outside: Outside, platform: Platform, instantiateCore: InstantiateCore) {
    this.#compiled = compiled;
    this.#outside = outside;
    this.#platform = platform;
    this.#instantiateCore = instantiateCore;
  }

  /**
   * The first call makes the core instances. Each later one puts new bindings around the same ones, since jco's
   * refuse all calls after a trap, and that is far cheaper than new memories.
   */
  link(): Handlers {
    const { modules, shortcut } = this.#compiled;
    const instantiate = linkerFor(this.#compiled, this.#platform);
    const made = new Map<string, number>();
    const imports = new Proxy(this.#outside.interfaces, {
      get: (interfaces, name: string) => (name.startsWith('wasi:') ? UNUSED_INTERFACE : interfaces[name]),
    });
    this.builtInCalls = 0;
    let flags = 0;
    running.makeGlobal = (made) => {
      const flag = this.#flags[flags] ?? made;
      this.#flags[flags++] = flag;
      flag.value = made.value;
      return flag;
    };
    const instantiateCore = (module: CoreModule, given: WebAssembly.Imports = {}): WebAssembly.Instance => {
      const before = made.get(module.name) ?? 0;
      made.set(module.name, before + 1);
      const key = `${module.name} ${before}`;
      const core = this.#cores.get(key) ?? this.#makeCore(key, module, given);
      for (const binding of core.bindings) binding.target = given[binding.module]?.[binding.name] as Binding;
      return core.instance;
    };
    try {
      const getModule = (name: string): CoreModule | undefined => modules.find((entry) => entry.name === name);
      const plain = handlersIn(instantiate(getModule, imports, instantiateCore));
      this.#calls.reset();
      return shortcut && !this.#outside.needsWrappers ? this.#calls.handlers(plain, shortcut) : plain;
    } finally {
      running.makeGlobal = undefined;
    }
  }

  #makeCore(key: string, facts: CoreModule, given: WebAssembly.Imports): Core {
    const { wasi, shortcut } = this.#compiled;
    const ours = new Map(
      [...(wasi[key] ?? []), ...(shortcut?.imports[key] ?? [])].map((one) => [one.at.join('\0'), one]),
    );
    const imports: WebAssembly.Imports = Object.create(null);
    const bindings: Core['bindings'] = [];
    const tables: WebAssembly.Table[] = [];
    for (const { module, name, kind } of importsOf(facts.module)) {
      let value = given[module]?.[name] as WebAssembly.ExportValue;
      const answered = ours.size > 0 && ours.get(`${module}\0${name}`);
      if (kind === 'table') tables.push(value as WebAssembly.Table);
      if (answered) value = this.#answer(answered);
      else if (kind !== 'function')
        this.relinkable &&= this.#exported.has(value) || this.#flags.includes(value as WebAssembly.Global);
      else if (!this.#exported.has(value)) {
        const binding = { module, name, target: value as Binding };
        bindings.push(binding);
        value = (...values: never[]) => {
          if (this.#calls.isActive) throw new NeedsWrappers();
          running.meter?.burn(IMPORT_CALL_TICKS);
          const before = this.#outside.calls;
          const result = binding.target(...values);
          if (this.#outside.calls === before) this.builtInCalls++;
          return result;
        };
      }
      imports[module] ??= Object.create(null);
      (imports[module] as WebAssembly.ModuleImports)[name] = value;
    }
    const core = { instance: this.#instantiateCore(facts, imports, tables), bindings };
    for (const value of Object.values(core.instance.exports)) this.#exported.add(value);
    this.#cores.set(key, core);
    return core;
  }

  #find([key, as]: CoreExport = ['', '']): unknown {
    return this.#cores.get(key)?.instance.exports[as];
  }

  #answer({ name, memory, realloc }: CoreImport): Binding {
    const access: WasiMemory = {
      bytes: (pointer, length) =>
        new Uint8Array((this.#find(memory) as WebAssembly.Memory).buffer, pointer >>> 0, length >>> 0),
      allocate: (length, alignment) => {
        running.meter?.burn(length / 8);
        return (this.#find(realloc) as (...values: number[]) => number)(0, 0, alignment, length);
      },
    };
    const answer: Binding = name.startsWith('credence:')
      ? this.#calls.imported(name, { memory, realloc }, this.#outside.interfaces)
      : wasiFunction(name, this.#outside.wasi, access);
    return (...values) => {
      running.meter?.burn(IMPORT_CALL_TICKS);
      return answer(...values);
    };
  }
}
