import { LRUCache } from 'lru-cache';
import type { Maybe } from '../base/maybe.js';
import type { Call } from './call.js';
import { type Allowance, BRIEF_TICKS } from './call-meter.js';
import type { FairQueue } from './fair-queue.js';
import type { Guest } from './guest.js';
import { MemoryShares } from './memory-shares.js';
import type { Sandbox, SandboxImage } from './sandbox.js';
import type { HostCalls, Run, Task } from './task.js';

/** How long a client is known for its last long call to a detection. */
const REMEMBERED_MS = 10_000;
/** After this many short runs in a row, a client that has caused no runaway is back on the serving thread. */
const SHORT_RUNS_TO_RETURN = 16;
const COLD_RUNS = 100;
const MAX_REMEMBERED = 10_000;
/** How many calls to one detection a client may have waiting. Only one that can make it fail anyway has a limit. */
const MAX_WAITING = { usual: Infinity, short: 256, long: 4 };
/** A client that overfills `long` gets only brief runs, until it has paused for this long. */
const BARRED_MS = 1000;

/** Another thread that runs guests, one run at a time. */
export interface GuestThread {
  queue: FairQueue;
  /** The thread keeps an instance for each image while that is in use. It rejects if the thread is lost. */
  run(image: SandboxImage, task: Task, host: HostCalls, allowance: Allowance): Promise<Run>;
  /** Resolves once it has freed that instance. */
  forget(image: SandboxImage): Promise<void>;
}

/**
 * Long calls go to `usual`. Those of a client that causes runaways go elsewhere, so that nobody else waits behind them:
 * for a brief run to `short`, since others may share its address, and then to `long`.
 */
export type GuestThreads = Record<keyof typeof MAX_WAITING, GuestThread>;

interface Standing {
  until: number;
  ranAway: boolean;
  shortRuns: number;
  barredUntil: number;
  waiting: Record<keyof GuestThreads, number>;
}

interface Job {
  task: Task;
  call: Call;
  fuel: number;
  client: string;
  standing: Standing;
}

const clientOf = (call: Call): string => call.scope.client?.network ?? '';
const jobOf = (task: Task, call: Call, fuel: number, standing: Standing): Job => ({
  task,
  call,
  fuel,
  standing,
  client: clientOf(call),
});

/**
 * Keeps long calls off the serving thread. A call gets a brief run there. If that is not enough, it starts again on
 * another thread with all its fuel, and its client's next calls to that detection go there at once.
 */
export class Scheduler implements Guest {
  readonly #sandbox: Sandbox;
  readonly #threads: GuestThreads;
  readonly #shares: MemoryShares;
  #image: SandboxImage;
  #standings: LRUCache<string, Standing> | undefined;
  /** When the last of the standings ends. Until there is one, a call costs no look-up. */
  #rememberedUntil: number = 0;
  #coldRuns: number = COLD_RUNS;

  constructor(sandbox: Sandbox, threads: GuestThreads) {
    this.#sandbox = sandbox;
    this.#threads = threads;
    this.#image = sandbox.image;
    this.#shares = new MemoryShares(sandbox.image.options.limits.memory_mb * 2 ** 20, sandbox.startBytes);
  }

  reset(): void {
    this.#sandbox.reset();
    this.#image = { ...this.#sandbox.image };
    this.#standings = undefined;
  }

  run(task: Task, call: Call, { fuel, brief }: Allowance): Maybe<Run> {
    if (this.#standings && performance.now() > this.#rememberedUntil) this.#standings = undefined;
    const known = this.#standings?.get(`${task.index} ${clientOf(call)}`);
    if (known && known.until > performance.now() && fuel > 0)
      return brief ? { stopped: 'overran', fuel: 0 } : this.#on('usual', jobOf(task, call, fuel, known));

    const run = this.#sandbox.run(task, call, {
      fuel,
      brief: true,
      shallow: true,
      cold: this.#coldRuns-- > 0,
      room: this.#shares.serving,
    });
    if (run.stopped !== 'overran' && run.fuel <= BRIEF_TICKS) return run;
    this.#coldRuns = 0;
    const job = jobOf(task, call, fuel, {
      until: 0,
      ranAway: false,
      shortRuns: 0,
      barredUntil: 0,
      waiting: { usual: 0, short: 0, long: 0 },
    });
    this.#remember(job, false);
    return brief ? run : this.#finish(job, run, 'usual');
  }

  #remember({ task, client, standing }: Job, ranAway: boolean): void {
    this.#rememberedUntil = standing.until = performance.now() + REMEMBERED_MS;
    standing.ranAway ||= ranAway;
    standing.shortRuns = 0;
    this.#standings ??= new LRUCache({ max: MAX_REMEMBERED });
    this.#standings.set(`${task.index} ${client}`, standing);
  }

  /** Gives a run that was cut short all its fuel. One that has started I/O runs again anyway, once that is done. */
  #finish(job: Job, run: Run, thread: keyof GuestThreads): Maybe<Run> {
    if (run.stopped !== 'overran' || job.call.pending) return run;
    job.call.rewind();
    return this.#on(thread, job).then((whole) => ({ ...whole, wasted: run.fuel + (whole.wasted ?? 0) }));
  }

  async #on(name: keyof GuestThreads, job: Job): Promise<Run> {
    const { standing } = job;
    const now = performance.now();
    if (standing.waiting[name] >= MAX_WAITING[name] || (name === 'long' && now < standing.barredUntil)) {
      standing.barredUntil = now + BARRED_MS;
      const error = 'CPU limit met (this client has sent too many long calls, after one that ran away)';
      return { error, stopped: 'refused', fuel: 0 };
    }
    // An earlier call may run away while this one waits.
    const belongs = (): boolean => name !== 'usual' || !standing.ranAway;
    if (!belongs()) return this.#on('short', job);
    standing.waiting[name]++;
    const attempt = async (): Promise<Run | false> => belongs() && this.#runOn(name, job);
    const run = await this.#threads[name].queue.add(job.client, attempt).finally(() => standing.waiting[name]--);
    return run ? this.#finish(job, run, 'long') : this.#on('short', job);
  }

  /** Runs within the thread's small share of memory, and if that is not enough, again with the whole limit. */
  async #withRoom(name: keyof GuestThreads, { task, call, fuel }: Job): Promise<Run> {
    const [thread, image, shares] = [this.#threads[name], this.#image, this.#shares];
    const runWith = async (room?: number): Promise<Run> => {
      const send = (): Promise<Run> => thread.run(image, task, call, { fuel, brief: name === 'short', room });
      // Starting a thread, and sending it a plugin, take this thread's time too.
      return call.scope.pacer?.run(send) ?? send();
    };
    if (shares.needsWhole(thread)) return shares.withWhole(thread, image, runWith);
    const first = await runWith(shares.small);
    if (!first.needsRoom || call.pending || name === 'short') return first;
    call.rewind();
    return { ...(await shares.withWhole(thread, image, runWith)), wasted: first.fuel };
  }

  async #runOn(name: keyof GuestThreads, job: Job): Promise<Run> {
    const { task, call, fuel } = job;
    const run = await this.#withRoom(name, job).catch((): Run => {
      // A thread that cannot start, or dies, must not cost a vote.
      if (call.pending) return { stopped: 'overran', fuel: 0 };
      call.rewind();
      return this.#sandbox.run(task, call, { fuel });
    });
    if (run.stopped === 'relinked') return run;
    if (run.fuel > BRIEF_TICKS || run.stopped) this.#remember(job, Boolean(run.stopped));
    else if (!job.standing.ranAway && ++job.standing.shortRuns >= SHORT_RUNS_TO_RETURN) job.standing.until = 0;
    return run;
  }
}
