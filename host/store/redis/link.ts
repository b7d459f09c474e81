import { Cluster, type Redis } from 'ioredis';
import { messageOf } from '../../base/errors.js';
import { setInputTimeout } from '../../system/timers.js';
import type { Outage } from '../outage.js';
import type { RedisAddress } from './address.js';
import { type Client, Connection } from './connection.js';

const BEAT_MS = 1000;
const RETRY_MS = 250;
const OFFSET_SAMPLES = 5;

function within<T>(milliseconds: number, work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setInputTimeout(() => reject(new Error(`no answer within ${milliseconds} ms`)), milliseconds);
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

/**
 * A connection to Redis, or to a cluster if that is what the URL leads to. Nothing is queued or sent
 * twice. While the server does not answer, calls fail at once, and a heartbeat finds when it is back.
 */
export class Link {
  readonly #address: RedisAddress;
  /** Written at each heartbeat, since a master that has become a replica still answers everything else. */
  readonly #probeKey: string;
  readonly #timeoutMs: number;
  readonly #outage: Outage | undefined;
  readonly #scripts: Record<string, string>;
  #connection: Connection | undefined;
  #client: Client | undefined;
  #seed: number = 0;
  #down: string | undefined = 'not connected yet';
  /** The server's clock less ours. Each sample is too low by its reply's delay, so the highest is best. */
  #offsets: number[] = [];
  #beating: Promise<void> | undefined;
  #timer: NodeJS.Timeout | undefined;
  #closed: boolean = false;
  /** Runs after each heartbeat that was answered. */
  onBeat: () => void = () => {};

  constructor(
    address: RedisAddress,
    prefix: string,
    timeoutMs: number,
    scripts: Record<string, string>,
    outage?: Outage,
  ) {
    this.#address = address;
    this.#probeKey = `${prefix}beat`;
    this.#timeoutMs = timeoutMs;
    this.#scripts = scripts;
    this.#outage = outage;
  }

  get problem(): string | undefined {
    return this.#down && `Redis is unavailable: ${this.#down}`;
  }

  /** The server's time after which we will have given up on a command sent now. Scripts refuse to run past it. */
  get deadline(): number {
    return Math.floor(performance.now() + Math.max(...this.#offsets) + this.#timeoutMs);
  }

  /** `patient` is for work that no request is waiting on. */
  async send<T>(command: (client: Client) => Promise<T>, patient: boolean = false): Promise<T> {
    try {
      if (this.#down || !this.#client) throw new Error(this.#down);
      return await within(patient ? Math.max(this.#timeoutMs, BEAT_MS) : this.#timeoutMs, command(this.#client));
    } catch (error) {
      if (!this.#down) this.beat();
      throw new Error(`Redis is unavailable: ${messageOf(error)}`);
    }
  }

  script<T>(name: string, key: string, values: (string | number | Buffer)[], patient?: boolean): Promise<T> {
    return this.send((client) => Reflect.get(client, name).call(client, key, ...values), patient);
  }

  beat(): Promise<void> {
    this.#beating ??= this.#beat().finally(() => {
      this.#beating = undefined;
      clearTimeout(this.#timer);
      if (this.#closed) this.#connection?.close();
      else this.#timer = setTimeout(() => this.beat(), this.#down ? RETRY_MS : BEAT_MS).unref();
    });
    return this.#beating;
  }

  close(): void {
    this.#closed = true;
    this.#down = 'the host is closed';
    clearTimeout(this.#timer);
    this.#connection?.close();
  }

  async #beat(): Promise<void> {
    try {
      const wait = this.#client ? this.#timeoutMs : Math.max(this.#timeoutMs, 2 * BEAT_MS);
      const client = this.#client ?? (await this.#connect(wait));
      this.#client = client;
      const nodes = client instanceof Cluster ? client.nodes('master') : [client];
      const sample = async (node: Redis): Promise<number> => {
        const [seconds, micros] = await within(wait, node.time());
        // An idle connection does not keep a script alive. A command's timer does.
        node.stream.unref();
        return Number(seconds) * 1000 + Number(micros) / 1000 - performance.now();
      };
      const samples = await Promise.allSettled(nodes.map(sample));
      const offsets = samples.flatMap((result) => (result.status === 'fulfilled' ? [result.value] : []));
      if (offsets.length === 0)
        throw (samples[0] as PromiseRejectedResult | undefined)?.reason ?? new Error('no node is known');
      if (client instanceof Cluster && offsets.length < nodes.length) client.refreshSlotsCache(() => {});
      if (!(client instanceof Cluster)) await within(Math.max(wait, BEAT_MS), this.#checkIsMaster(client));
      this.#offsets = [Math.max(...offsets), ...this.#offsets].slice(0, OFFSET_SAMPLES);
      if (this.#closed) return;
      this.#down = undefined;
      this.#outage?.worked();
      this.onBeat();
    } catch (error) {
      this.#down = messageOf(error);
      this.#connection?.close();
      this.#client = undefined;
      this.#offsets = [];
      if (!this.#closed) this.#outage?.failed(error);
    }
  }

  async #checkIsMaster(client: Redis): Promise<void> {
    await client.set(this.#probeKey, '', 'PX', 2 * BEAT_MS).catch((error) => {
      // A server that is full can still read and delete.
      if (!/^(?:OOM|MISCONF|NOREPLICAS)/.test(messageOf(error))) throw error;
    });
    await this.#connection?.confirm();
  }

  /** Each call starts at another seed, so that one which answers wrongly does not keep us from the others. */
  async #connect(wait: number): Promise<Client> {
    const { urls } = this.#address;
    for (let left = urls.length; ; ) {
      const url = urls[this.#seed++ % urls.length] as string;
      this.#connection = new Connection(this.#address, url, this.#scripts, Math.max(5 * BEAT_MS, 2 * this.#timeoutMs));
      try {
        return await within(wait, this.#connection.open());
      } catch (error) {
        this.#connection.close();
        if (--left === 0 || this.#closed) throw error;
      }
    }
  }
}
