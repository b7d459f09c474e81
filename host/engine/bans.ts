import { canonicalAddress, networkOf } from '../base/address.js';
import { CredenceError } from '../base/errors.js';
import type { Logger } from '../base/logger.js';
import type { BanSettings } from '../config/incidents.js';
import type { Generation } from '../judge/generation.js';
import { Event } from '../request/event.js';
import { type Ban, BanStore, MAX_BANS } from '../store/bans.js';
import { Outage } from '../store/outage.js';
import type { StateStore } from '../store/store.js';

const POLL_MS = 500;
const MAX_LISTED = 500;

export interface BanListing {
  /** Undefined where the config has no `[bans]`. */
  settings?: BanSettings;
  total: number;
  limit: number;
  /** Those that end last. */
  bans: Ban[];
}

export type GivenBan = Pick<Ban, 'address'> & Partial<Pick<Ban, 'reason' | 'verdicts'>> & { seconds?: number };

/** A ban's key, for an address or for an IPv6 /64. */
function addressIn(text: string): { ip: string; address: string } {
  const ip = canonicalAddress(text.replace(text.includes(':') ? /\/64$/ : /\/32$/, ''));
  if (ip) return { ip, address: networkOf(ip) };
  const remedy = 'For a wider range, add a rule with inRange(ip, "…")';
  throw new CredenceError(
    'BAD_ARGUMENT',
    `${JSON.stringify(text.slice(0, 60))} is no address, and no IPv6 /64. ${remedy}`,
  );
}

/** A worker's copy of the fleet's bans, so that a request waits for no store. While that is down, the copy stands. */
export class Bans {
  /** Hears of each ban that this worker has made. */
  readonly #onBan: (ban: Ban) => void;
  readonly #store: BanStore;
  readonly #log: Logger;
  readonly #outage: Outage;
  #until = new Map<string, number>();
  #version: string | undefined;
  #timer: NodeJS.Timeout | undefined;
  #syncing: Promise<void> | undefined;
  #hasSaidFull: boolean = false;

  constructor(state: StateStore, log: Logger, onBan: (ban: Ban) => void) {
    this.#onBan = onBan;
    this.#store = new BanStore(state);
    this.#log = log;
    this.#outage = new Outage(log, 'the list of bans');
  }

  get size(): number {
    const now = Date.now();
    for (const [address, until] of this.#until) if (until <= now) this.#until.delete(address);
    return this.#until.size;
  }

  covers(event: Event): boolean {
    return this.#until.size > 0 && (this.#until.get(event.network ?? '') ?? 0) > Date.now();
  }

  /** Starts or stops reading the store. */
  follow(isOn: boolean): void {
    clearInterval(this.#timer);
    this.#timer = isOn ? setInterval(() => this.#syncing ?? this.sync(), POLL_MS).unref() : undefined;
  }

  /** Reads what has changed in the store. It never rejects. */
  sync(): Promise<void> {
    const read = async (): Promise<void> => {
      const version = await this.#store.version();
      if (version !== this.#version) this.#until = await this.#store.all();
      this.#version = version;
      this.#outage.worked();
    };
    const syncing: Promise<void> = Promise.resolve(this.#syncing)
      .then(read)
      .catch((error) => this.#outage.failed(error))
      .then(() => {
        if (this.#syncing === syncing) this.#syncing = undefined;
      });
    this.#syncing = syncing;
    return syncing;
  }

  /** Counts a restricted request against its client. It never rejects. */
  async count(event: Event, { after, window, seconds }: BanSettings): Promise<void> {
    const address = event.network as string;
    try {
      const verdicts = await this.#store.count(address, event.id, window * 1000);
      if (verdicts.length < after || this.covers(event)) return;
      if (this.#hasRoom())
        await this.#add(address, seconds, `${verdicts.length} restricted requests in ${window} s`, verdicts, true);
      else if (!this.#hasSaidFull)
        this.#log.write('warn', `there are ${MAX_BANS} bans, so no more are made until some end`);
      this.#hasSaidFull = !this.#hasRoom();
    } catch (error) {
      this.#outage.failed(error);
    }
  }

  /** The addresses that the store has banned now, those that end last first. */
  async latest({ settings }: Generation): Promise<string[]> {
    if (!settings.bans) return [];
    await this.sync();
    const now = Date.now();
    const standing = [...this.#until].filter(([, until]) => until > now);
    return standing.sort(([, a], [, b]) => b - a).map(([address]) => address);
  }

  async list(generation: Generation, address?: string): Promise<BanListing> {
    const [all, { settings }] = [await this.latest(generation), generation];
    const shown = address ? all.filter((one) => one === addressIn(address).address) : all.slice(0, MAX_LISTED);
    return { settings: settings.bans, total: all.length, limit: MAX_BANS, bans: await this.#store.details(shown) };
  }

  /** Bans by hand. A ban that is there already is replaced. */
  async add(generation: Generation, given: GivenBan): Promise<void> {
    const { bans, thresholds } = generation.settings;
    const { ip, address } = addressIn(given.address);
    const refuse = (problem: string): never => {
      throw new CredenceError('BAD_ARGUMENT', problem);
    };
    if (!bans) return refuse('bans are off. Add [bans] to the config. With after = 0, they are made only by hand');
    if (thresholds.observe_only) refuse('observe_only is on, so nobody is banned. Turn it off first');
    if (generation.isExempt(new Event({ headers: new Map() }, ip)))
      refuse(`${ip} is a trusted proxy or on an allow list, and is never banned. Take it from there first`);
    if (!this.#until.has(address) && !this.#hasRoom())
      refuse(`there may be ${MAX_BANS} bans. Lift some, or use a [[list]]`);
    await this.#add(address, given.seconds ?? bans.seconds, given.reason || 'by hand', given.verdicts ?? [], false);
  }

  async lift(given: string): Promise<boolean> {
    const { address } = addressIn(given);
    const wasThere = await this.#store.lift(address);
    if (wasThere) this.#log.write('info', 'a ban is lifted', { address });
    return wasThere;
  }

  #hasRoom(): boolean {
    return this.#until.size < MAX_BANS || this.size < MAX_BANS;
  }

  async #add(address: string, seconds: number, reason: string, verdicts: string[], onlyNew: boolean): Promise<void> {
    const ban = { address, since: Date.now(), until: Date.now() + seconds * 1000, reason, verdicts };
    const isNew = await this.#store.add(ban, onlyNew);
    this.#until.set(address, ban.until);
    if (!isNew) return;
    this.#log.write('warn', 'a client is banned', { address, seconds, reason });
    this.#onBan(ban);
  }
}
