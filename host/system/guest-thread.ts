import { MessageChannel, type MessagePort, Worker } from 'node:worker_threads';
import type { Allowance } from '../sandbox/call-meter.js';
import { FairQueue } from '../sandbox/fair-queue.js';
import { withoutImages } from '../sandbox/memory.js';
import type { SandboxImage } from '../sandbox/sandbox.js';
import type { GuestThread, GuestThreads } from '../sandbox/scheduler.js';
import type { HostCalls, Run, Task } from '../sandbox/task.js';
import { packagePath } from './paths.js';

/** An instance that has not run for this long is dropped, and so is the thread. */
const IDLE_MS = 30_000;
/** Frames that V8 has not optimised take over four times our estimate. This leaves `stack_kb` the limit that is met. */
const STACK_MB = 8;

export interface ThreadSetup {
  answers: MessagePort;
  /** Set to 1 when `answers` has one. */
  signal: Int32Array;
  lowPriority: boolean;
}

export interface Order {
  id: number;
  /** Sent with an id's first order. */
  image?: SandboxImage;
  forget: number[];
  task: Task;
  allowance: Allowance;
}

/** Has the thread free an instance, and report `freed`. */
export interface Eviction {
  free: number;
}

export type Report = { run: Run } | { freed: true } | { asks: keyof HostCalls; values: unknown[] };

interface Started {
  worker: Worker;
  setup: ThreadSetup;
  loaded: Map<SandboxImage, { id: number; usedAt: number }>;
  idle: NodeJS.Timeout;
  /** Who waits for an eviction, in order. */
  evicting: (() => void)[];
}

/** So that all threads have one copy between them. */
function shared(bytes: Uint8Array): Uint8Array {
  if (bytes.buffer instanceof SharedArrayBuffer) return bytes;
  const copy = new Uint8Array(new SharedArrayBuffer(bytes.length));
  copy.set(bytes);
  return copy;
}

function portable(image: SandboxImage): SandboxImage {
  if (!image.snapshot) return image;
  image.snapshot.memories = image.snapshot.memories.map(shared);
  return { ...image, compiled: withoutImages(image.compiled) };
}

/** A worker thread that exists only while it has work. Its guests block on it while this thread answers their calls. */
class NodeThread implements GuestThread {
  readonly queue: FairQueue = new FairQueue();
  readonly #lowPriority: boolean;
  #started: Started | undefined;
  #current: { host: HostCalls; resolve(run: Run): void; reject(error: unknown): void } | undefined;
  #ids: number = 0;

  constructor(lowPriority: boolean) {
    this.#lowPriority = lowPriority;
  }

  run(image: SandboxImage, task: Task, host: HostCalls, allowance: Allowance): Promise<Run> {
    return new Promise<Run>((resolve, reject) => {
      this.#started ??= this.#start();
      const { worker, loaded } = this.#started;
      const usedAt = performance.now();
      const stale = [...loaded].filter(([, entry]) => entry.usedAt < usedAt - IDLE_MS);
      for (const [old] of stale) loaded.delete(old);
      const known = loaded.get(image)?.id;
      const id = known ?? this.#ids++;
      const forget = stale.map(([, entry]) => entry.id);
      const order: Order = { id, image: known === undefined ? portable(image) : undefined, forget, task, allowance };
      worker.postMessage(order);
      loaded.set(image, { id, usedAt });
      this.#current = { host, resolve, reject };
      worker.ref();
    }).finally(() => {
      this.#current = undefined;
      this.#rest();
    });
  }

  async forget(image: SandboxImage): Promise<void> {
    const started = this.#started;
    const id = started?.loaded.get(image)?.id;
    if (!started || id === undefined) return;
    started.loaded.delete(image);
    started.worker.postMessage({ free: id } satisfies Eviction);
    started.worker.ref();
    await new Promise<void>((resolve) => started.evicting.push(resolve));
    this.#rest();
  }

  /** An idle thread does not keep the process alive. */
  #rest(): void {
    if (!this.#current && this.#started?.evicting.length === 0) this.#started.worker.unref();
    this.#started?.idle.refresh();
  }

  #start(): Started {
    const { port1, port2 } = new MessageChannel();
    const setup = { answers: port1, signal: new Int32Array(new SharedArrayBuffer(4)), lowPriority: this.#lowPriority };
    const worker = new Worker(packagePath('dist', 'host', 'system', 'guest-worker.js'), {
      workerData: { ...setup, answers: port2 },
      transferList: [port2],
      execArgv: [],
      env: {},
      resourceLimits: { stackSizeMb: STACK_MB, maxYoungGenerationSizeMb: 8 },
    });
    const end = (error?: unknown): void => {
      if (this.#started?.worker !== worker) return;
      clearTimeout(this.#started.idle);
      for (const resolve of this.#started.evicting) resolve();
      this.#started = undefined;
      this.#current?.reject(error);
      void worker.terminate();
    };
    worker.on('error', end).on('exit', end);
    worker.on('message', (report: Report) => {
      try {
        this.#take(report, setup);
      } catch (error) {
        end(error);
      }
    });
    const idle = setTimeout(() => this.#current ?? end(), IDLE_MS).unref();
    return { worker, setup, loaded: new Map(), idle, evicting: [] };
  }

  #take(report: Report, { answers, signal }: ThreadSetup): void {
    if ('freed' in report) return void this.#started?.evicting.shift()?.();
    if ('run' in report) {
      this.#current?.resolve(report.run);
      return;
    }
    const host = this.#current?.host as HostCalls;
    answers.postMessage(Reflect.apply(host[report.asks], host, report.values));
    Atomics.store(signal, 0, 1);
    Atomics.notify(signal, 0);
  }
}

/** Every host in the process shares them. */
export const GUEST_THREADS: GuestThreads = {
  usual: new NodeThread(false),
  short: new NodeThread(true),
  long: new NodeThread(true),
};
