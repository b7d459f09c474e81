import type { Platform } from '../base/platform.js';
import { LimitMet, type Limits } from './limits.js';

/** Modules draw this much fuel from the host at a time, so that all the modules of a component share one limit. */
const REFUEL_TICKS = 5000;
/** A run that is measured draws less at first, since its stack is looked at on each draw. */
const MEASURED = { ticks: 200, until: 2_000_000 };
/** A brief run ends after this many ticks or this much CPU time, whichever comes first. */
export const BRIEF_TICKS = 1_000_000;
const BRIEF_CPU_MS = 6;
/** A plugin's first runs also compile its functions. One that has done little else gets longer. */
const COLD = { ticks: 300_000, cpuMs: 60 };
/** What a millisecond of CPU costs, where ticks are slow. Ordinary code runs about 400,000 in that time. */
const TICKS_PER_CPU_MS = 150_000;
const CPU_CHECK_INTERVAL_MS = 2;

/** What one run may spend. */
export interface Allowance {
  fuel: number;
  /** Whether others wait for this thread, so that a long run must be given up. */
  brief?: boolean;
  cold?: boolean;
  /** Whether another thread has a deeper stack than this one, and will take the run if it needs that. */
  shallow?: boolean;
  /** The bytes that its instance may grow to on this thread, where that is less than the limit. */
  room?: number;
  /** Has the run say how much it used. */
  measures?: boolean;
}

/** Thrown through a guest whose brief run is over. */
export class Overrun extends Error {}

/** Thrown through a guest that needs more memory than its thread's share. */
export class NeedsRoom extends Overrun {}

/**
 * Measures one run. Ticks are deterministic, but hand-written Wasm can make each a hundred times
 * slower than usual, by missing the CPU's cache. So a long run also pays for the CPU time of its
 * thread, which, unlike the wall clock, does not run on while a busy machine serves others.
 */
export class CallMeter {
  readonly limits: Limits;
  /** The first limit that the run met. It stands even if the bindings swallow the exception. */
  met: LimitMet | Overrun | undefined;
  ticks: number = 0;
  bytesRead: number = 0;
  /** The most that has been seen in use, where the run is measured. */
  stackBytes: number = 0;
  readonly #measures: boolean;
  readonly #platform: Platform;
  readonly #fuel: number;
  readonly #brief: boolean;
  readonly #cold: boolean;
  readonly #shallow: boolean;
  readonly #room: number;
  #cpuMs: number = 0;
  #nextCheck: number | undefined;
  #cpuStart: number | undefined;

  constructor(limits: Limits, allowance: Allowance, platform: Platform) {
    const { fuel, brief = false, cold = false, shallow = false, room = Infinity, measures = false } = allowance;
    this.#shallow = shallow;
    this.#platform = platform;
    this.limits = limits;
    this.#fuel = Math.min(limits.fuel, fuel);
    this.#brief = brief;
    this.#cold = cold;
    this.#room = room;
    this.#measures = measures;
  }

  /** The fuel that the run has cost. */
  get spent(): number {
    return Math.max(this.ticks, this.#cpuMs * TICKS_PER_CPU_MS);
  }

  /** The same, less the time that a first run may take to compile. */
  get spentOnceWarm(): number {
    return Math.max(this.ticks, (this.#cpuMs - COLD.cpuMs) * TICKS_PER_CPU_MS);
  }

  fail(what: string, key: keyof Limits): never {
    this.met ??= new LimitMet(what, key, this.limits);
    throw this.met;
  }

  /** Called when V8's own stack has run out before our estimate of it, as it does for frames that are not optimised yet. */
  overflow(): never {
    if (this.#shallow) this.met ??= new Overrun();
    return this.fail('stack', 'stack_kb');
  }

  /** Called before an instance grows to this size. */
  claim(bytes: number): void {
    if (bytes > this.limits.memory_mb * 2 ** 20) this.fail('memory', 'memory_mb');
    if (bytes <= this.#room) return;
    this.met ??= new NeedsRoom();
    throw this.met;
  }

  burn(ticks: number): void {
    this.ticks += ticks;
    const now = performance.now();
    this.#nextCheck ??= now + CPU_CHECK_INTERVAL_MS;
    if (now > this.#nextCheck) {
      this.#nextCheck = now + CPU_CHECK_INTERVAL_MS;
      const cpu = this.#platform.cpuMs();
      this.#cpuStart ??= cpu;
      this.#cpuMs = cpu - this.#cpuStart;
    }
    // A small allowance is for counting ticks, and must not be spent by compiling a cold function.
    const outOfTime = this.#cpuMs > Math.max(this.#fuel / TICKS_PER_CPU_MS, 100);
    if (this.ticks > this.#fuel || outOfTime) this.fail('CPU', 'fuel');
    const briefMs = this.#cold && this.ticks < COLD.ticks ? COLD.cpuMs : BRIEF_CPU_MS;
    if (this.#brief && (this.ticks > BRIEF_TICKS || this.#cpuMs > briefMs)) {
      this.met ??= new Overrun();
      throw this.met;
    }
  }

  /** Pays for a module's next draw, and for what it has overdrawn. */
  refuel(fuel: WebAssembly.Global, stack: WebAssembly.Global): void {
    const drawn = this.#measures && this.ticks < MEASURED.until ? MEASURED.ticks : REFUEL_TICKS;
    if (this.#measures) this.stackBytes = Math.max(this.stackBytes, this.limits.stack_kb * 1024 - stack.value);
    this.burn(drawn - fuel.value);
    fuel.value = drawn;
  }

  /** Called before the host reads guest memory, so that aliased pointers cannot multiply it. */
  read(bytes: number): void {
    this.bytesRead += bytes;
    if (this.bytesRead > this.limits.output_kb * 1024) this.fail('output', 'output_kb');
  }
}
