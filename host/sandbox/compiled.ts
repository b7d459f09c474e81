import { setFlagsFromString } from 'node:v8';
import { compileFunction } from 'node:vm';
import { LRUCache } from 'lru-cache';
import type { Artifact } from '../translate/artifact.js';
import type { ModuleFacts } from '../translate/meter/module.js';
import type { CallMeter } from './call-meter.js';

// QuickJS components use extended constant expressions, which are standard from Node 22 on.
if (process.versions.node.startsWith('20.')) setFlagsFromString('--experimental-wasm-extended-const');

export type CoreModule = ModuleFacts & { name: string; module: WebAssembly.Module };

/** An artifact, compiled. It can be sent between threads, which then share the machine code. */
export interface Compiled {
  bindings: string;
  modules: CoreModule[];
}

/**
 * Plugins on one engine have the same code. V8 would find that out too, but only by comparing the bytes.
 * The size holds both engines twice, so that versions with code of their own do not pile up.
 */
const recentModules = new LRUCache<string, Promise<WebAssembly.Module>>({ max: 48, maxSize: 32 * 1024 * 1024 });

export async function compile({ bindings, modules }: Artifact): Promise<Compiled> {
  const compiling = modules.map(async ({ bytes, sha256, ...facts }) => {
    const module = recentModules.get(sha256) ?? WebAssembly.compile(bytes as BufferSource);
    recentModules.set(sha256, module, { size: bytes.length });
    // The copy lets go of the file, of which the image is a small part.
    return {
      ...facts,
      image: facts.image && { ...facts.image, data: new Uint8Array(facts.image.data) },
      module: await module,
    };
  });
  return { bindings, modules: await Promise.all(compiling) };
}

/** jco's entry point. It only hands the modules back, so they can carry their facts. */
export type Instantiate = (
  getModule: (name: string) => CoreModule | undefined,
  imports: object,
  instantiateCore: (module: CoreModule, imports?: WebAssembly.Imports) => WebAssembly.Instance,
) => Record<string, unknown>;

/** The call in progress. Guests run one at a time, to completion, so each thread has at most one. */
export const running: { meter?: CallMeter } = {};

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

/**
 * The bindings' `globalThis`. With the real one they would read `process.env` many times in each call, and try
 * `WebAssembly.promising`, whose result they drop. Where that is missing, each TypeError costs V8 a parse of the bindings.
 */
const BINDINGS_GLOBALS = { WebAssembly: Object.create(WebAssembly, { promising: { value: () => undefined } }) };

/** By the text of the bindings, which is also the same for every plugin on one engine. */
const linkers = new LRUCache<string, Instantiate>({ max: 4 });

export function linkerFor(compiled: Compiled): Instantiate {
  let linker = linkers.get(compiled.bindings);
  if (!linker) {
    const define = compileFunction(compiled.bindings, ['TextDecoder', 'DataView', 'globalThis'], {
      filename: 'jco-bindings.js',
    });
    linker = define(MeteredTextDecoder, MeteredDataView, BINDINGS_GLOBALS) as Instantiate;
    linkers.set(compiled.bindings, linker);
  }
  return linker;
}
