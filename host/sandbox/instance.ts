import type { Handlers } from '../../common/contract.js';
import type { Platform } from '../base/platform.js';
import type { CallMeter } from './call-meter.js';
import { type Compiled, type CoreModule, running } from './compiled.js';
import { Linker, type Outside } from './linker.js';
import { GuestMemory } from './memory.js';
import { asWasmFunction, ELEMENT_BYTES, EXPORT, type Hook, PAGE_BYTES, REASON } from './metered.js';

/** The price of touching one element of a table, in each core instance that has the table. */
const ELEMENT_TICKS = 20;

export interface Snapshot {
  memories: Uint8Array[];
  globals: (number | bigint)[];
}

/** One instantiation of a component, with the host's side of its meters. */
export class Instance {
  handlers: Handlers;
  readonly linker: Linker;
  /** Whether a snapshot would cover all that its code can change. */
  restorable: boolean = true;
  readonly #memories = new Map<WebAssembly.Memory, GuestMemory>();
  readonly #globals: WebAssembly.Global[] = [];
  readonly #counters: { fuel: WebAssembly.Global; stack: WebAssembly.Global }[] = [];
  #tableBytes: number = 0;
  /** V8 gives each importer of a table a copy. This is the most copies that any table has. */
  #tableCopies: number = 1;
  readonly #importers = new Map<WebAssembly.Table, number>();
  readonly #bridge: WebAssembly.Module | undefined;
  #meter: CallMeter;

  /** Start functions run here, under the meter. With a snapshot, which holds what they did, they are left out. */
  constructor(compiled: Compiled, outside: Outside, meter: CallMeter, platform: Platform, snapshot?: Snapshot) {
    this.#meter = meter;
    this.#bridge = platform.bridge;
    const isFresh = !snapshot;
    this.linker = new Linker(compiled, outside, platform, (...made) => this.#instantiateCore(...made, isFresh));
    this.handlers = this.run(meter, () => this.linker.link());
    if (snapshot) this.restore(snapshot);
  }

  /** The memory that it has, tables included. */
  get bytes(): number {
    let total = this.#tableBytes;
    for (const memory of this.#memories.values()) total += memory.allocatedPages * PAGE_BYTES;
    return total;
  }

  /** The part of that which the guest sees. The rest is left from before a restore. */
  get usedBytes(): number {
    let total = this.#tableBytes;
    for (const memory of this.#memories.values()) total += memory.pages * PAGE_BYTES;
    return total;
  }

  /** Runs guest code under a meter. After a throw other than a guest's own error string, restore and relink. */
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
      if (error instanceof Error && /call stack/i.test(error.message)) meter.overflow();
      throw meter.met ?? error;
    } finally {
      running.meter = undefined;
    }
  }

  save({ allocate }: Platform): Snapshot {
    return {
      memories: [...this.#memories.values()].map((memory) => memory.save(allocate)),
      globals: this.#globals.map((global) => global.value),
    };
  }

  restore({ memories, globals }: Snapshot): void {
    for (const [index, memory] of [...this.#memories.values()].entries()) memory.restore(memories[index] as Uint8Array);
    for (const [index, global] of this.#globals.entries()) global.value = globals[index];
  }

  /** Clears whatever jco's bindings hold: their handles, and their memory of a trap. */
  relink(): void {
    this.handlers = this.linker.link();
  }

  #claim(bytes: number): void {
    if (bytes > 0) this.#meter.claim(this.bytes + bytes);
  }

  #instantiateCore(
    facts: CoreModule,
    imports: WebAssembly.Imports,
    tables: WebAssembly.Table[],
    isFresh: boolean,
  ): WebAssembly.Instance {
    const copiedBytes = tables.reduce((sum, { length }) => sum + length * ELEMENT_BYTES, 0);
    this.#claim(facts.initialBytes + copiedBytes);
    this.#tableBytes += facts.tableBytes + copiedBytes;
    for (const table of tables) {
      this.#importers.set(table, (this.#importers.get(table) ?? 0) + 1);
      this.#tableCopies = Math.max(this.#tableCopies, 1 + (this.#importers.get(table) as number));
    }
    this.#meter.burn((facts.tableBytes + copiedBytes) / ELEMENT_BYTES);
    this.restorable &&= facts.restorable;

    const core = new WebAssembly.Instance(facts.module, imports);
    for (const [name, value] of Object.entries(core.exports))
      if (name.startsWith(EXPORT.global)) this.#globals.push(value as WebAssembly.Global);
    for (const [index, value] of facts.pointers)
      (core.exports[EXPORT.global + index] as WebAssembly.Global).value = value;
    const linear = core.exports[EXPORT.memory] as WebAssembly.Memory | undefined;
    if (linear && !this.#memories.has(linear)) {
      const image = facts.image && !isFresh ? { ...facts.image, segments: new Uint32Array() } : facts.image;
      this.#memories.set(linear, new GuestMemory(linear, image));
    }

    const fuel = core.exports[EXPORT.fuel] as WebAssembly.Global;
    const stack = core.exports[EXPORT.stack] as WebAssembly.Global;
    stack.value = this.#meter.limits.stack_kb * 1024;
    this.#counters.push({ fuel, stack });
    const hook = this.#hook(fuel, stack, linear && this.#memories.get(linear));
    (core.exports[EXPORT.hook] as WebAssembly.Table).set(0, asWasmFunction(hook, this.#bridge));
    if (isFresh) (core.exports[EXPORT.start] as (() => void) | undefined)?.();
    return core;
  }

  #hook(fuel: WebAssembly.Global, stack: WebAssembly.Global, memory: GuestMemory | undefined): Hook {
    return (reason, value) => {
      const meter = this.#meter;
      const amount = value >>> 0;
      const elements = amount * this.#tableCopies;
      switch (reason) {
        case REASON.refuel:
          meter.refuel(fuel, stack);
          return 0;
        case REASON.growMemory:
          this.#claim((memory?.lacks(amount) ?? 0) * PAGE_BYTES);
          meter.burn(50 + amount * 1000);
          return memory?.grow(amount) ?? -1;
        case REASON.growTable:
          this.#claim(elements * ELEMENT_BYTES);
          meter.burn(500 + elements * ELEMENT_TICKS);
          this.#tableBytes += elements * ELEMENT_BYTES;
          return value;
        case REASON.chargeElements:
          meter.burn(50 + elements * ELEMENT_TICKS);
          return value;
        default:
          return meter.fail('stack', 'stack_kb');
      }
    };
  }
}
