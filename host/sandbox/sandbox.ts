import type { PluginManifest } from '#wit/description';
import type { Platform } from '../base/platform.js';
import { abortText, isAbort } from './abort.js';
import { Call, type Scope } from './call.js';
import { type Allowance, BRIEF_TICKS, CallMeter, NeedsRoom, Overrun } from './call-meter.js';
import { type Compiled, running } from './compiled.js';
import { NeedsWrappers } from './core-calls.js';
import type { Guest } from './guest.js';
import { createImports, type GuestSettings } from './imports.js';
import { Instance, type Snapshot } from './instance.js';
import { budgetFor, explain, LimitMet, type Limits, startupLimits } from './limits.js';
import type { Outside } from './linker.js';
import { Stdio } from './stdio.js';
import { type HostCalls, perform, type Run, type Task } from './task.js';

/** A restore copies the snapshot, about 0.06 ms a megabyte. It comes before a guest's collector would run. */
const RESTORE_AFTER_TICKS = 30_000_000;
const RESTORE_AFTER_CALLS = 1000;
const MAX_BUILT_IN_CALLS = 10_000;
/** Memory cannot shrink. An instance that has had no use for its size over this many restores is replaced. */
const IDLE_RESTORES = 4;

/** What the host's own work for a run costs, in ticks. */
const PRICE = { field: 200, inputByte: 1 / 16, outputByte: 1, restoredByte: 1 / 64, relink: 100_000, newByte: 1 / 16 };

export interface SandboxOptions extends GuestSettings {
  limits: Limits;
  isolation: 'instance' | 'request';
}

/** All that it takes to run a plugin on another thread. */
export interface SandboxImage {
  compiled: Compiled;
  options: SandboxOptions;
  /** The state just after `init`. Without one, a new instance runs `init` itself. */
  snapshot?: Snapshot;
}

/** Keeps one instance of a plugin in working order: restored as it ages and after a trap, or else replaced. */
export class Sandbox implements Guest {
  readonly image: SandboxImage;
  /** What the run in progress has cost besides its handler's own ticks. */
  #overhead: number = 0;
  readonly #platform: Platform;
  readonly #outside: Outside;
  readonly #stdio: Stdio;
  #instance: Instance | undefined;
  #host: HostCalls | undefined;
  #time: number | undefined;
  #age = { calls: 0, ticks: 0, bytes: 0, idleRestores: 0 };
  /** Whether making an instance takes more than a brief run. */
  #startsSlowly: boolean = false;

  constructor(image: SandboxImage, platform: Platform) {
    this.image = image;
    this.#platform = platform;
    this.#stdio = new Stdio(image.options.limits.log_kb * 1024);
    const counted = (): HostCalls => {
      const host = this.#host as HostCalls;
      if (!host.count()) running.meter?.fail('host call', 'host_calls');
      return host;
    };
    const enter = (isFree?: boolean): HostCalls => {
      this.#outside.calls++;
      return isFree ? (this.#host as HostCalls) : counted();
    };
    const interfaces = createImports(image.options, enter, platform);
    this.#outside = {
      interfaces: Object.fromEntries(Object.entries(interfaces).map(([name, api]) => [`credence:plugin/${name}`, api])),
      calls: 0,
      wasi: {
        now: () => {
          this.#time ??= (this.#host as HostCalls).now();
          return this.#time;
        },
        randomBytes: (length) => counted().randomBytes(length),
        write: (stream, bytes) => this.#stdio.write(stream, bytes),
      },
    };
  }

  /** The memory that its instance has now. */
  get bytes(): number {
    return this.#instance?.bytes ?? 0;
  }

  /** The memory that it has just after `init`. */
  get startBytes(): number {
    return Math.max(this.#age.bytes, this.image.snapshot?.memories.reduce((sum, { length }) => sum + length, 0) ?? 0);
  }

  /** Reads the manifest of a plugin that has not been initialised. Throws what went wrong. */
  inspect(): PluginManifest {
    return this.#manifest(this.#instantiate(false));
  }

  /** Runs `init`, reads the manifest and takes the snapshot. Throws what went wrong. */
  boot(log: Scope['log']): PluginManifest {
    const instance = this.#spawn(false, log);
    const manifest = this.#manifest(instance);
    if (instance.restorable && instance.linker.builtInCalls === 0) this.image.snapshot = instance.save(this.#platform);
    this.#age.bytes = instance.usedBytes;
    return manifest;
  }

  reset(): void {
    this.#restore(false);
    if (!this.#instance && this.image.snapshot) this.#spawn(false);
  }

  run(task: Task, host: HostCalls, allowance: Allowance): Run {
    const { limits } = this.image.options;
    const { fuel, brief = false } = allowance;
    if (fuel <= 0) return { error: new LimitMet('CPU', 'fuel', limits).message, stopped: 'exhausted', fuel: 0 };
    if (brief && !this.#instance && this.#startsSlowly) return { stopped: 'overran', fuel: 0 };
    const meter = new CallMeter(limits, allowance, this.#platform);
    this.#overhead = task.fields.reduce((sum, [, text]) => sum + PRICE.field + text.length * PRICE.inputByte, 0);
    let outcome: Omit<Run, 'fuel'>;
    try {
      const instance = this.#instance ?? this.#spawn(brief);
      outcome = { value: this.#enter(host, () => instance.run(meter, () => perform(instance.handlers, task))) };
    } catch (error) {
      outcome = this.#outcomeOf(error);
    }
    if (allowance.measures) {
      const memory_mb = (this.#instance?.usedBytes ?? 0) / 2 ** 20;
      outcome.usage = { fuel: meter.spentOnceWarm, ticks: meter.ticks, stack_kb: meter.stackBytes / 1024, memory_mb };
    }
    this.#mend(meter.ticks, outcome.stopped !== undefined);
    return { ...outcome, fuel: meter.spent + meter.bytesRead * PRICE.outputByte + this.#overhead };
  }

  #enter<T>(host: HostCalls, body: () => T): T {
    this.#host = host;
    this.#time = undefined;
    try {
      return body();
    } catch (error) {
      throw isAbort(error) ? new Error(abortText(this.#stdio.complaint)) : error;
    } finally {
      this.#stdio.flush(host);
      this.#host = undefined;
    }
  }

  #outcomeOf(thrown: unknown): Omit<Run, 'fuel'> {
    if (thrown instanceof Overrun) return { stopped: 'overran', needsRoom: thrown instanceof NeedsRoom };
    if (thrown instanceof NeedsWrappers) {
      this.#outside.needsWrappers = true;
      return { stopped: 'relinked' };
    }
    const error = explain(thrown, this.image.options.limits);
    // A string is the handler's own error result. Anything else left the guest in mid-step.
    if (typeof thrown === 'string') return { error };
    if (!error.startsWith('CPU')) return { error, stopped: 'trapped' };
    // Allocating costs fuel too, which often runs out first.
    const bytes = this.#instance?.usedBytes ?? 0;
    const growth = bytes - this.#age.bytes > 2 ** 21 ? ` while its memory grew to ${bytes >> 20} MiB` : '';
    return { error: error + growth, stopped: 'exhausted' };
  }

  /** Ages the instance by one run, and restores it if that is due. The run pays for a restore that it made necessary. */
  #mend(ticks: number, wasStopped: boolean): void {
    const instance = this.#instance;
    if (!instance) return;
    const age = this.#age;
    age.calls++;
    age.ticks += ticks;
    const { isolation, limits } = this.image.options;
    // What earlier calls left behind may take only an eighth of the room that a call has.
    const crowded = instance.usedBytes - age.bytes > (limits.memory_mb * 2 ** 20 - age.bytes) / 8;
    const needed =
      wasStopped || crowded || isolation === 'request' || instance.linker.builtInCalls > MAX_BUILT_IN_CALLS;
    if (needed) this.#overhead += instance.bytes * PRICE.restoredByte;
    if (needed || age.calls >= RESTORE_AFTER_CALLS || age.ticks > RESTORE_AFTER_TICKS) this.#restore(wasStopped);
  }

  #restore(wasStopped: boolean): void {
    const [instance, age, { snapshot }] = [this.#instance, this.#age, this.image];
    // If anything here throws, the instance is gone.
    this.#instance = undefined;
    if (!instance || !snapshot) return;
    const isOversized = instance.bytes > 1.25 * instance.usedBytes + 2 ** 20;
    Object.assign(age, { calls: 0, ticks: 0, idleRestores: isOversized ? age.idleRestores + 1 : 0 });
    const needsBindings = wasStopped || instance.linker.builtInCalls > 0;
    if (age.idleRestores >= IDLE_RESTORES || (needsBindings && !instance.linker.relinkable)) return;
    instance.restore(snapshot);
    if (needsBindings) {
      instance.relink();
      this.#overhead += PRICE.relink;
    }
    this.#instance = instance;
  }

  #instantiate(brief: boolean): Instance {
    const { compiled, snapshot } = this.image;
    this.#instance = undefined;
    const make = (meter: CallMeter): Instance => new Instance(compiled, this.#outside, meter, this.#platform, snapshot);
    this.#instance = this.#startup('start', brief && !snapshot, make);
    if (!snapshot) this.#overhead += compiled.modules.length * PRICE.relink + this.#instance.bytes * PRICE.newByte;
    return this.#instance;
  }

  #manifest(instance: Instance): PluginManifest {
    return this.#startup('manifest', false, (meter) => instance.run(meter, () => instance.handlers.manifest()));
  }

  /** Start functions and `init` have their own fuel. What they use is charged to the run that needs the instance. */
  #spawn(brief: boolean, log?: Scope['log']): Instance {
    const instance = this.#instantiate(brief);
    if (!this.image.snapshot)
      this.#startup('init', brief, (meter) => instance.run(meter, () => instance.handlers.init()), log);
    this.#age = { calls: 0, ticks: 0, bytes: instance.usedBytes, idleRestores: 0 };
    return instance;
  }

  #startup<T>(step: string, brief: boolean, body: (meter: CallMeter) => T, log: Scope['log'] = () => {}): T {
    const limits = startupLimits(this.image.options.limits);
    const call = new Call({ time: Date.now(), budget: budgetFor(limits), log });
    const meter = new CallMeter(limits, { fuel: limits.fuel, brief }, this.#platform);
    try {
      return this.#enter(call, () => body(meter));
    } catch (error) {
      this.#instance = undefined;
      if (error instanceof Overrun) throw error;
      const reason = explain(error, this.image.options.limits).slice(0, 1000);
      const remedy = step === 'start' && reason.startsWith('memory') ? '. `credence inspect` says what it needs' : '';
      const what = step === 'manifest' ? 'its top-level code or manifest' : step;
      throw new Error(`${what} failed: ${reason}${remedy}`, { cause: error });
    } finally {
      this.#overhead += meter.spent;
      this.#startsSlowly ||= step !== 'manifest' && meter.ticks > BRIEF_TICKS;
      call.settle();
    }
  }
}
