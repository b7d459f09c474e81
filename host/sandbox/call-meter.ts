import type { Platform } from '../base/platform.js';
import { LimitMet, type Limits } from './limits.js';

/** Modules draw fuel from the host in slices, so that all the modules of a component share one limit. */
export const SLICE = 10_000;
/** What a millisecond of CPU costs, where ticks are slow. Ordinary code runs about 400,000 in that time. */
const TICKS_PER_CPU_MS = 150_000;
const CPU_CHECK_INTERVAL_MS = 2;

/**
 * Measures one call. Ticks are deterministic, but hand-written Wasm can make each a hundred times
 * slower than usual, by missing the CPU's cache. So a long call also pays for the CPU time of its
 * thread, which, unlike the wall clock, does not run on while a busy machine serves others.
 */
export class CallMeter {
  readonly limits: Limits;
  /** The first limit that the call met. It stands even if the bindings swallow the exception. */
  met: LimitMet | undefined;
  ticks: number = 0;
  cpuTicks: number = 0;
  readonly #platform: Platform;
  readonly #fuel: number;
  #outputLeft: number;
  #nextCheck: number | undefined;
  #cpuStart: number | undefined;

  constructor(limits: Limits, fuel: number, platform: Platform) {
    this.#platform = platform;
    this.limits = limits;
    this.#fuel = Math.min(limits.fuel, fuel);
    this.#outputLeft = limits.output_kb * 1024;
  }

  fail(what: string, key: keyof Limits): never {
    this.met ??= new LimitMet(what, key, this.limits);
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
      this.cpuTicks = (cpu - this.#cpuStart) * TICKS_PER_CPU_MS;
    }
    // A small allowance is for counting ticks, and must not be spent by compiling a cold function.
    const outOfTime = this.cpuTicks > Math.max(this.#fuel, 100 * TICKS_PER_CPU_MS);
    if (this.ticks > this.#fuel || outOfTime) this.fail('CPU', 'fuel');
  }

  /** Called before the host reads guest memory, so that aliased pointers cannot multiply it. */
  read(bytes: number): void {
    this.#outputLeft -= bytes;
    if (this.#outputLeft < 0) this.fail('output', 'output_kb');
  }
}
