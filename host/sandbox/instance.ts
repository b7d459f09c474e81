import type { Handlers } from '../../common/contract.js';
import { HANDLERS_EXPORT } from '../../common/contract.js';
import type { Platform } from '../base/platform.js';
import { CallMeter, SLICE } from './call-meter.js';
import { type Compiled, type CoreModule, linkerFor, running } from './compiled.js';
import type { Limits } from './limits.js';
import { GuestMemory } from './memory.js';
import { asWasmFunction, ELEMENT_BYTES, EXPORT, type Hook, PAGE_BYTES, REASON } from './metered.js';

/** What a call into jco's JavaScript costs, in ticks. */
const BINDINGS_CALL_TICKS = 500;
const MAX_CORE_INSTANCES = 128;

export interface Snapshot {
  memories: Uint8Array[];
  globals: (number | bigint)[];
}

/** One instantiation of a component, with the host's side of its meters. */
export class Instance {
  readonly handlers: Handlers;
  /** Whether a snapshot would cover all its state. */
  restorable: boolean = true;
  /**
   * Calls into jco's bindings, less those that reached one of our imports. The rest went to
   * built-ins such as resource tables, whose state is outside any snapshot.
   */
  builtInCalls: number = 0;
  readonly #memories = new Map<WebAssembly.Memory, GuestMemory>();
  readonly #globals: WebAssembly.Global[] = [];
  readonly #counters: { fuel: WebAssembly.Global; stack: WebAssembly.Global }[] = [];
  readonly #wasmFunctions = new WeakSet<object>();
  #tableBytes: number = 0;
  #meter: CallMeter;

  /** Start functions run here, under the limits. */
  constructor(compiled: Compiled, imports: object, limits: Limits, platform: Platform) {
    this.#meter = new CallMeter(limits, limits.fuel, platform);
    const link = linkerFor(compiled, platform);
    const exports = this.run(this.#meter, () =>
      link(
        (name) => compiled.modules.find((entry) => entry.name === name),
        imports,
        (module, coreImports) => this.#instantiateCore(module, coreImports),
      ),
    );
    this.handlers = exports[HANDLERS_EXPORT] as Handlers;
    this.builtInCalls = 0;
  }

  /** The memory that the guest sees, tables included. */
  get bytes(): number {
    let total = this.#tableBytes;
    for (const memory of this.#memories.values()) total += memory.pages * PAGE_BYTES;
    return total;
  }

  /** Runs guest code under a meter. After a throw other than a guest's own error string, discard the instance. */
  run<T>(meter: CallMeter, body: () => T): T {
    this.#meter = meter;
    for (const { fuel, stack } of this.#counters) {
      fuel.value = 0;
      stack.value = meter.limits.stack_kb * 1024;
    }
    running.meter = meter;
    try {
      const result = body();
      if (meter.met) throw meter.met;
      return result;
    } catch (error) {
      // V8's own stack ran out before our estimate of it did.
      if (error instanceof Error && /call stack/i.test(error.message)) meter.fail('stack', 'stack_kb');
      throw meter.met ?? error;
    } finally {
      running.meter = undefined;
    }
  }

  save(): Snapshot {
    return {
      memories: [...this.#memories.values()].map((memory) => memory.save()),
      globals: this.#globals.map((global) => global.value),
    };
  }

  restore({ memories, globals }: Snapshot): void {
    for (const [index, memory] of [...this.#memories.values()].entries()) memory.restore(memories[index] as Uint8Array);
    for (const [index, global] of this.#globals.entries()) global.value = globals[index];
  }

  #claim(bytes: number): void {
    if (this.bytes + bytes > this.#meter.limits.memory_mb * 2 ** 20) this.#meter.fail('memory', 'memory_mb');
  }

  #instantiateCore(facts: CoreModule, imports: WebAssembly.Imports = {}): WebAssembly.Instance {
    if (this.#counters.length >= MAX_CORE_INSTANCES)
      throw new Error(`it makes over ${MAX_CORE_INSTANCES} core instances`);
    this.#claim(facts.initialBytes);
    this.restorable &&= facts.restorable;
    for (const group of Object.values(imports)) {
      for (const [name, value] of Object.entries(group)) {
        if (typeof value === 'function' && !this.#wasmFunctions.has(value)) group[name] = this.#charged(value as Hook);
      }
    }

    const bytesBefore = this.bytes;
    const core = new WebAssembly.Instance(facts.module, imports);
    for (const [name, value] of Object.entries(core.exports)) {
      if (typeof value === 'function') this.#wasmFunctions.add(value);
      if (name.startsWith(EXPORT.global)) this.#globals.push(value as WebAssembly.Global);
    }
    for (const [index, value] of facts.pointers)
      (core.exports[EXPORT.global + index] as WebAssembly.Global).value = value;
    const linear = core.exports[EXPORT.memory] as WebAssembly.Memory | undefined;
    if (linear && !this.#memories.has(linear)) this.#memories.set(linear, new GuestMemory(linear, facts.image));
    // What the new memory does not account for is tables.
    this.#tableBytes += facts.initialBytes - (this.bytes - bytesBefore);

    const fuel = core.exports[EXPORT.fuel] as WebAssembly.Global;
    const stack = core.exports[EXPORT.stack] as WebAssembly.Global;
    stack.value = this.#meter.limits.stack_kb * 1024;
    this.#counters.push({ fuel, stack });
    const hook = this.#hook(fuel, linear && this.#memories.get(linear));
    (core.exports[EXPORT.hook] as WebAssembly.Table).set(0, asWasmFunction(hook));
    (core.exports[EXPORT.start] as (() => void) | undefined)?.();
    return core;
  }

  #charged(binding: (...values: number[]) => unknown): (...values: number[]) => unknown {
    return (...values) => {
      this.builtInCalls++;
      this.#meter.burn(BINDINGS_CALL_TICKS);
      return binding(...values);
    };
  }

  #hook(fuel: WebAssembly.Global, memory: GuestMemory | undefined): Hook {
    return (reason, value) => {
      const meter = this.#meter;
      const amount = value >>> 0;
      switch (reason) {
        case REASON.refuel:
          meter.burn(SLICE - fuel.value);
          fuel.value = SLICE;
          return 0;
        case REASON.growMemory:
          this.#claim(amount * PAGE_BYTES);
          meter.burn(50 + amount * 1000);
          return memory?.grow(amount) ?? -1;
        case REASON.growTable:
          this.#claim(amount * ELEMENT_BYTES);
          this.#tableBytes += amount * ELEMENT_BYTES;
          meter.burn(500 + amount * 20);
          return value;
        case REASON.chargeElements:
          meter.burn(50 + amount * 20);
          return value;
        default:
          return meter.fail('stack', 'stack_kb');
      }
    };
  }
}
