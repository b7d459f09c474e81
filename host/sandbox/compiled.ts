import { LRUCache } from 'lru-cache';
import type { Platform } from '../base/platform.js';
import type { CallMeter } from './call-meter.js';
import type { CoreImports, ModuleFacts, Shortcut } from './metered.js';

export type CoreModule = ModuleFacts & { name: string; module: WebAssembly.Module };

/** An artifact, compiled. It can be sent between threads, which then share the machine code. */
export interface Compiled {
  bindings: string;
  /** The version of the contract that it was built for. */
  contract: string;
  wasi: CoreImports;
  shortcut?: Shortcut;
  modules: CoreModule[];
}

/** jco's entry point. It only hands the modules back, so they can carry their facts. */
export type Instantiate = (
  getModule: (name: string) => CoreModule | undefined,
  imports: object,
  instantiateCore: (module: CoreModule, imports?: WebAssembly.Imports) => WebAssembly.Instance,
) => Record<string, unknown>;

/** The call in progress. Guests run one at a time, to completion, so each thread has at most one. */
export const running: { meter?: CallMeter; makeGlobal?(made: WebAssembly.Global): WebAssembly.Global } = {};

// jco reads guest memory through these two globals: strings through one, and the lengths, tags and
// pointers of everything else in the contract through the other. Its bindings get versions that count.
class MeteredTextDecoder extends TextDecoder {
  override decode(input: ArrayBufferView): string {
    running.meter?.read(input.byteLength);
    return super.decode(input as never);
  }
}

class MeteredDataView extends DataView<ArrayBuffer> {
  override getUint8(offset: number): number {
    running.meter?.read(4);
    return super.getUint8(offset);
  }

  override getUint32(offset: number, littleEndian?: boolean): number {
    running.meter?.read(4);
    return super.getUint32(offset, littleEndian);
  }
}

/** The bindings share a few flags with core modules, so new bindings for old modules must get the old flags. */
function SharedGlobal(type: WebAssembly.GlobalDescriptor, value: number): WebAssembly.Global {
  const made = new WebAssembly.Global(type, value);
  return running.makeGlobal?.(made) ?? made;
}

/**
 * The bindings' `globalThis`. With the real one they would read `process.env` many times in each call, and try
 * `WebAssembly.promising`, whose result they drop. Where that is missing, each TypeError costs V8 a parse of the bindings.
 */
const BINDINGS_GLOBALS = {
  WebAssembly: Object.create(WebAssembly, { promising: { value: () => undefined }, Global: { value: SharedGlobal } }),
};

/** By the text of the bindings, which is also the same for every plugin on one engine. */
const linkers = new LRUCache<string, Instantiate>({ max: 4 });

export function linkerFor(compiled: Compiled, platform: Platform): Instantiate {
  let linker = linkers.get(compiled.bindings);
  if (!linker) {
    const globals = { TextDecoder: MeteredTextDecoder, DataView: MeteredDataView, globalThis: BINDINGS_GLOBALS };
    linker = platform.runScript(compiled.bindings, globals) as Instantiate;
    linkers.set(compiled.bindings, linker);
  }
  return linker;
}
