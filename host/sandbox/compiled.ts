import { setFlagsFromString } from 'node:v8';
import { compileFunction } from 'node:vm';
import type { Artifact } from './artifact.js';
import type { Gauge } from './meter/gauge.js';
import type { ModuleFacts } from './meter/module.js';

// QuickJS components use extended constant expressions, which are standard from Node 22 on.
if (process.versions.node.startsWith('20.')) setFlagsFromString('--experimental-wasm-extended-const');

/** An artifact, compiled. It can be sent between threads, which then share the machine code. */
export interface Compiled {
  bindings: string;
  modules: (ModuleFacts & { name: string; module: WebAssembly.Module })[];
}

export async function compile({ bindings, modules }: Artifact): Promise<Compiled> {
  const compiling = modules.map(async ({ bytes, ...facts }) => ({
    ...facts,
    module: await WebAssembly.compile(bytes as BufferSource),
  }));
  return { bindings, modules: await Promise.all(compiling) };
}

/** jco's entry point. */
export type Instantiate = (
  getModule: (name: string) => WebAssembly.Module | undefined,
  imports: object,
  instantiateCore: (module: WebAssembly.Module, imports?: WebAssembly.Imports) => WebAssembly.Instance,
) => Record<string, unknown>;

/** The call in progress. Guests run one at a time, to completion, so each thread has at most one. */
export const running: { gauge?: Gauge } = {};

// jco reads guest memory through these two globals: strings through one, and the lengths, tags and
// pointers of everything else in the contract through the other. Its bindings get versions that count.
class MeteredTextDecoder extends TextDecoder {
  override decode(input: ArrayBufferView): string {
    running.gauge?.read(input.byteLength);
    return super.decode(input as never);
  }
}

class MeteredDataView extends DataView<ArrayBuffer> {
  override getUint8(offset: number): number {
    running.gauge?.read(4);
    return super.getUint8(offset);
  }

  override getUint32(offset: number, littleEndian?: boolean): number {
    running.gauge?.read(4);
    return super.getUint32(offset, littleEndian);
  }
}

const linkers = new WeakMap<Compiled, Instantiate>();

export function linkerFor(compiled: Compiled): Instantiate {
  let linker = linkers.get(compiled);
  if (!linker) {
    const define = compileFunction(compiled.bindings, ['TextDecoder', 'DataView'], { filename: 'jco-bindings.js' });
    linker = define(MeteredTextDecoder, MeteredDataView) as Instantiate;
    linkers.set(compiled, linker);
  }
  return linker;
}
