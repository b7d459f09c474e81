import { CredenceError, messageOf } from '../base/errors.js';
import type { Deployer, Target } from '../deploy/deployer.js';
import type { Deployment } from '../deploy/loader.js';
import type { Log } from '../record/log.js';
import { forkMember, localMember, type Member, type Method } from './member.js';
import type { Station } from './station.js';

const RESTART_AFTER_MS = 500;

type Returned<M extends Method> = Awaited<ReturnType<Station[M]>>;

/** The workers, as one. A change is staged on every worker before any of them switches. */
export class Fleet implements Target {
  readonly #members = new Set<Member>();
  readonly #log: Log;
  #deployer: Deployer | undefined;

  constructor(log: Log) {
    this.#log = log;
  }

  get size(): number {
    return this.#members.size;
  }

  /** A single worker is this process itself. */
  hire(workers: number): this {
    for (let i = 0; i < workers; i++) this.#members.add(workers === 1 ? localMember() : this.#fork());
    return this;
  }

  /** From now on, a worker that dies is replaced by one on the live deployment. */
  supervise(deployer: Deployer): void {
    this.#deployer = deployer;
  }

  /** Calls every worker, and waits for them all even if one fails. One that dies meanwhile is left out. */
  async all<M extends Method>(method: M, ...values: Parameters<Station[M]>): Promise<Returned<M>[]> {
    const members = [...this.#members];
    const settled = await Promise.allSettled(members.map((member) => member.call(method, values)));
    const failed = settled.find((result, at) => result.status === 'rejected' && members[at]?.alive);
    if (failed) throw (failed as PromiseRejectedResult).reason;
    const results = settled.flatMap((result) => (result.status === 'fulfilled' ? [result.value as Returned<M>] : []));
    if (results.length === 0) throw new CredenceError('CLOSED', 'no worker is running. See the log');
    return results;
  }

  async any<M extends Method>(method: M, ...values: Parameters<Station[M]>): Promise<Returned<M>> {
    const [member] = this.#members;
    if (!member) throw new CredenceError('CLOSED', 'no worker is running. See the log');
    return (await member.call(method, values)) as Returned<M>;
  }

  async stage(deployment: Deployment): Promise<void> {
    await this.all('stage', deployment);
  }

  async commit(): Promise<void> {
    await this.all('commit');
  }

  async close(drainMs: number): Promise<void> {
    this.#deployer = undefined;
    await this.all('close', drainMs).catch(() => {});
  }

  #fork(): Member {
    const member = forkMember((reason) => {
      this.#members.delete(member);
      if (!this.#deployer) return;
      this.#log.write('error', 'a worker stopped, and is being replaced', { reason });
      setTimeout(() => this.#replace(), RESTART_AFTER_MS);
    });
    return member;
  }

  #replace(): void {
    const deployer = this.#deployer;
    deployer?.exclusively(async () => {
      const member = this.#fork();
      try {
        await member.call('stage', [deployer.live]);
        await member.call('commit', []);
        await member.call('open', []);
        this.#members.add(member);
      } catch (error) {
        this.#log.write('error', 'a new worker could not start', { error: messageOf(error) });
        member.kill();
      }
    });
  }
}
