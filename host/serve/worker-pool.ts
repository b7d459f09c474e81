import { setTimeout as sleep } from 'node:timers/promises';
import type { Signal } from '../alerts/signals.js';
import { CredenceError, messageOf } from '../base/errors.js';
import type { Logger } from '../base/logger.js';
import type { Deployer } from '../deploy/deployer.js';
import type { Target } from '../deploy/running.js';
import type { Deployment } from '../engine/loader.js';
import { sumPlugins } from '../engine/status.js';
import type { PluginStatus } from '../judge/status-types.js';
import type { Metric } from '../record/metrics.js';
import type { Operation } from '../store/store.js';
import { withFixed } from './fixed.js';
import { Totals } from './totals.js';
import { forkWorker, localWorker, type Method, type WorkerHandle } from './worker-handle.js';
import type { WorkerHost } from './worker-host.js';

const RESTART_AFTER_MS = 500;
const BEAT_MS = 1000;
/** Counted in the primary's own beats, so that a machine that was suspended loses no worker. */
const MISSED_BEATS = { serving: 8, starting: 120 };

type Returned<M extends Method> = Awaited<ReturnType<WorkerHost[M]>>;

/** The workers, as one. A change is staged on every worker before any of them switches. */
export class WorkerPool implements Target {
  readonly #workers = new Set<WorkerHandle>();
  readonly #log: Logger;
  readonly #totals = new Totals();
  #deployer: Deployer | undefined;
  #first: Deployment | undefined;
  #isReady: boolean = false;
  #hasStarted: boolean = false;

  constructor(log: Logger) {
    this.#log = log;
  }

  get size(): number {
    return this.#workers.size;
  }

  /** A single worker is this process itself. */
  start(workers: number, first: Deployment): this {
    this.#first = first;
    for (let i = 0; i < workers; i++) this.#workers.add(workers === 1 ? localWorker() : this.#fork());
    return this;
  }

  /** From now on, a worker that dies is replaced by one on the live deployment. */
  supervise(deployer: Deployer): void {
    this.#deployer = deployer;
    this.#hasStarted = true;
  }

  /** Sets what the doors' health checks answer, also on workers that start later. */
  async setReady(isReady: boolean): Promise<void> {
    this.#isReady = isReady;
    await this.all('setReady', isReady);
  }

  /** Calls every worker, and waits for them all even if one fails. One that dies meanwhile is left out. */
  async all<M extends Method>(method: M, ...values: Parameters<WorkerHost[M]>): Promise<Returned<M>[]> {
    const workers = [...this.#workers];
    const settled = await Promise.allSettled(workers.map((worker) => worker.call(method, values)));
    const failed = settled.find((result, at) => result.status === 'rejected' && workers[at]?.alive);
    if (failed) throw (failed as PromiseRejectedResult).reason;
    const results = settled.flatMap((result) => (result.status === 'fulfilled' ? [result.value as Returned<M>] : []));
    if (results.length === 0) throw new CredenceError('CLOSED', 'no worker is running. See the log');
    return results;
  }

  async any<M extends Method>(method: M, ...values: Parameters<WorkerHost[M]>): Promise<Returned<M>> {
    const [worker] = this.#workers;
    if (!worker) throw new CredenceError('CLOSED', 'no worker is running. See the log');
    return (await worker.call(method, values)) as Returned<M>;
  }

  async stage(deployment: Deployment): Promise<void> {
    await this.all('stage', withFixed(deployment, this.#first as Deployment));
  }

  async commit(): Promise<void> {
    await this.all('commit');
  }

  async plugins(): Promise<PluginStatus[]> {
    return (await this.all('plugins')).reduce(sumPlugins);
  }

  async signals(): Promise<Signal[]> {
    return (await this.all('signals')).flat();
  }

  batch(operations: Operation[]): Promise<unknown[]> {
    return this.any('batch', operations);
  }

  /** A worker that is slow to answer counts with what it said last. */
  async metrics(): Promise<Metric[][]> {
    const asking = Promise.all([...this.#workers].map((worker) => this.#measure(worker)));
    await Promise.race([asking, sleep(2 * BEAT_MS, undefined, { ref: false })]);
    return this.#totals.read();
  }

  async close(drainMs: number): Promise<void> {
    this.#deployer = undefined;
    await this.all('close', drainMs).catch(() => {});
  }

  #fork(): WorkerHandle {
    const worker = forkWorker((reason) => {
      clearInterval(watch);
      this.#workers.delete(worker);
      if (!this.#deployer) return;
      this.#log.write('error', 'a worker stopped, and is being replaced', { reason });
      setTimeout(() => this.#replace(), RESTART_AFTER_MS);
    });
    let missed = 0;
    const watch = setInterval(() => {
      const isServing = this.#hasStarted && this.#workers.has(worker);
      if (missed++ === 0) {
        (isServing ? this.#measure(worker) : worker.call('ping', []).catch(() => {})).then(() => {
          missed = 0;
        });
      }
      if (missed <= MISSED_BEATS[isServing ? 'serving' : 'starting']) return;
      this.#log.write('error', 'a worker does not answer, and is being killed', { seconds: missed - 1 });
      worker.kill();
    }, BEAT_MS).unref();
    return worker;
  }

  #measure(worker: WorkerHandle): Promise<void> {
    return worker.call('metrics', []).then(
      (metrics) => this.#totals.note(worker, metrics as Metric[]),
      () => {},
    );
  }

  #replace(): void {
    const deployer = this.#deployer;
    deployer?.exclusively(async () => {
      const worker = this.#fork();
      try {
        await worker.call('stage', [withFixed(deployer.live, this.#first as Deployment)]);
        await worker.call('commit', []);
        await worker.call('open', []);
        await worker.call('setReady', [this.#isReady]);
        this.#workers.add(worker);
      } catch (error) {
        this.#log.write('error', 'a new worker could not start', { error: messageOf(error) });
        worker.kill();
      }
    });
  }
}
