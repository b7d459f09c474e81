import type { PluginManifest } from '#wit/description';
import type { Handlers } from '../../common/contract.js';
import { messageOf } from '../base/errors.js';
import type { Platform } from '../base/platform.js';
import { Call, type Scope } from './call.js';
import { CallMeter } from './call-meter.js';
import { type Compiled, running } from './compiled.js';
import { createImports, type GuestSettings } from './imports.js';
import { Instance, type Snapshot } from './instance.js';
import { budgetFor, LimitMet, type Limits, startupLimits } from './limits.js';

/** A restore copies the snapshot, about 0.06 ms a megabyte. It comes before a guest's collector would run. */
const RESTORE_AFTER_TICKS = 30_000_000;
const RESTORE_AFTER_CALLS = 1000;
const RESTORED_BYTES_PER_TICK = 64;
const MAX_BUILT_IN_CALLS = 10_000;

export interface SandboxOptions extends GuestSettings {
  limits: Limits;
  isolation: 'instance' | 'request';
}

/** One run of a handler: its value or why it has none, and the fuel that it used. */
export type Run = { fuel: number } & ({ value: unknown; error?: undefined } | { error: string });

/** Where detections run. */
export interface Guest {
  run(call: Call, handler: (handlers: Handlers) => unknown): Run;
  /** Goes back to the state just after `init`, ready to run. */
  reset(): void;
}

/** An engine's report of its own limits, which it throws as an ordinary exception. */
const ENGINE_OVERFLOW = /^(?:InternalError: too much recursion|RangeError: Maximum call stack)/;
const ENGINE_OUT_OF_MEMORY = /^(?:InternalError: )?(?:out of memory|allocation size overflow|string too long)/;

function explain(error: unknown, limits: Limits): string {
  if (typeof error === 'string') {
    if (ENGINE_OVERFLOW.test(error)) return `stack limit met (${error})`;
    return ENGINE_OUT_OF_MEMORY.test(error) ? new LimitMet('memory', 'memory_mb', limits).message : error;
  }
  return error instanceof LimitMet ? error.message : `trapped: ${messageOf(error).replace(/^wasm trap: /, '')}`;
}

/** Keeps one instance of a plugin in working order: restored as it ages, and replaced after a trap. */
export class Sandbox implements Guest {
  /** The state just after `init`. Without one, a new instance runs `init` itself. */
  snapshot: Snapshot | undefined;
  readonly #compiled: Compiled;
  readonly #options: SandboxOptions;
  readonly #platform: Platform;
  readonly #imports: object;
  #instance: Instance | undefined;
  #call: Call | undefined;
  #age = { calls: 0, ticks: 0, bytes: 0 };

  constructor(compiled: Compiled, options: SandboxOptions, platform: Platform, snapshot?: Snapshot) {
    this.#platform = platform;
    this.#compiled = compiled;
    this.#options = options;
    this.snapshot = snapshot;
    const interfaces = createImports(options, () => {
      const call = this.#call as Call;
      if (this.#instance) this.#instance.builtInCalls--;
      call.count(running.meter);
      return call;
    });
    this.#imports = Object.fromEntries(
      Object.entries(interfaces).map(([name, api]) => [`credence:plugin/${name}`, api]),
    );
  }

  /** Reads the manifest of a plugin that has not been initialised. Throws what went wrong. */
  inspect(): PluginManifest {
    return this.#manifest(this.#instantiate());
  }

  /** Runs `init`, reads the manifest and takes the snapshot. Throws what went wrong. */
  boot(log: Scope['log']): PluginManifest {
    const instance = this.#spawn(startupLimits(this.#options.limits), log);
    const manifest = this.#manifest(instance);
    if (instance.restorable && instance.builtInCalls === 0) this.snapshot = instance.save();
    this.#age.bytes = instance.bytes;
    return manifest;
  }

  reset(): void {
    this.#restore();
    if (!this.#instance) this.#spawn(this.#options.limits);
  }

  run(call: Call, handler: (handlers: Handlers) => unknown): Run {
    const { limits } = this.#options;
    const meter = new CallMeter(limits, call.scope.budget.fuel, this.#platform);
    let outcome: { value: unknown } | { error: string };
    try {
      if (call.scope.budget.fuel <= 0) return { error: new LimitMet('CPU', 'fuel', limits).message, fuel: 0 };
      const instance = this.#instance ?? this.#replace(meter);
      this.#call = call;
      outcome = { value: instance.run(meter, () => handler(instance.handlers)) };
    } catch (error) {
      // A string is the handler's own error result. Anything else left the guest in mid-step.
      const bytes = this.#instance?.bytes ?? 0;
      if (typeof error !== 'string') this.#instance = undefined;
      outcome = { error: explain(error, limits) };
      // Allocating costs fuel too, which often runs out first.
      const wasAllocating = outcome.error.startsWith('CPU') && bytes - this.#age.bytes > 2 ** 21;
      if (wasAllocating) outcome.error += ` while its memory grew to ${bytes >> 20} MiB`;
    }
    this.#call = undefined;
    return { ...outcome, fuel: Math.max(meter.ticks, meter.cpuTicks) + this.#grow(meter.ticks) };
  }

  /** A new instance is paid for by the call that needs it, so that many traps in one event cost a bounded time. */
  #replace(meter: CallMeter): Instance {
    meter.ticks += this.#options.limits.fuel / 10;
    return this.#spawn(this.#options.limits);
  }

  /** Ages the instance by one call. Returns the ticks that a restore cost, if this call made it necessary. */
  #grow(ticks: number): number {
    const instance = this.#instance;
    if (!instance) return 0;
    const age = this.#age;
    age.calls++;
    age.ticks += ticks;
    const { isolation, limits } = this.#options;
    // What earlier calls left behind may take only an eighth of the room that a call has.
    const crowded = instance.bytes - age.bytes > (limits.memory_mb * 2 ** 20 - age.bytes) / 8;
    const old = age.calls >= RESTORE_AFTER_CALLS || age.ticks > RESTORE_AFTER_TICKS;
    const cost = isolation === 'request' || crowded ? instance.bytes / RESTORED_BYTES_PER_TICK : 0;
    if (isolation === 'request' || crowded || old || instance.builtInCalls > MAX_BUILT_IN_CALLS) this.#restore();
    return cost;
  }

  #restore(): void {
    if (this.snapshot && this.#instance?.builtInCalls === 0) this.#instance.restore(this.snapshot);
    else this.#instance = undefined;
    this.#age.calls = this.#age.ticks = 0;
  }

  #instantiate(): Instance {
    const { limits } = this.#options;
    this.#instance = undefined;
    this.#instance = this.#startup(
      'start',
      limits,
      () => new Instance(this.#compiled, this.#imports, limits, this.#platform),
    );
    return this.#instance;
  }

  #manifest(instance: Instance): PluginManifest {
    const limits = startupLimits(this.#options.limits);
    return this.#startup('manifest', limits, (meter) => instance.run(meter, () => instance.handlers.manifest()));
  }

  #spawn(limits: Limits, log?: Scope['log']): Instance {
    const instance = this.#instantiate();
    if (this.snapshot) instance.restore(this.snapshot);
    else this.#startup('init', limits, (meter) => instance.run(meter, () => instance.handlers.init()), log);
    this.#age = { calls: 0, ticks: 0, bytes: instance.bytes };
    return instance;
  }

  #startup<T>(step: string, limits: Limits, body: (meter: CallMeter) => T, log: Scope['log'] = () => {}): T {
    const call = new Call({ time: Date.now(), budget: budgetFor(limits), log });
    this.#call = call;
    try {
      return body(new CallMeter(limits, limits.fuel, this.#platform));
    } catch (error) {
      this.#instance = undefined;
      throw new Error(`${step} failed: ${explain(error, limits).slice(0, 1000)}`);
    } finally {
      call.settle();
    }
  }
}
