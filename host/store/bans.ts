// Bans as the store holds them. docs/reference/state.md has the format.
import { CredenceError, messageOf } from '../base/errors.js';
import type { Entry } from './operations.js';
import type { Operation, StateStore } from './store.js';

export const MAX_BANS = 10_000;
/** A set holds a thousand members, so the banned networks are spread over this many. */
const SETS = 16;
const QUOTA = 64 * 2 ** 20;
const MAX_VERDICTS = 20;

export interface Ban {
  /** An IPv4 address, or an IPv6 /64. */
  address: string;
  since: number;
  until: number;
  reason: string;
  /** The ids of the verdicts that caused it. */
  verdicts: string[];
}

function setOf(address: string): string {
  let hash = 0;
  for (let at = 0; at < address.length; at++) hash = (hash * 31 + address.charCodeAt(at)) % 1_000_003;
  return `1:set:${hash % SETS}`;
}

const operation = (name: string, key: string, more: Partial<Operation> = {}): Operation => ({
  ...{ name, space: 'h:bans', key, amount: 0, duration: 0, now: Date.now(), quota: QUOTA },
  ...more,
});
/** In a space of their own, so that many offenders cannot use up the room for bans. */
const onCount = (name: string, address: string, more?: Partial<Operation>): Operation =>
  operation(name, `1:${address}`, { space: 'h:offences', ...more });
const changed = (): Operation => operation('set', '1:version', { text: crypto.randomUUID() });

export class BanStore {
  readonly #state: StateStore;

  constructor(state: StateStore) {
    this.#state = state;
  }

  /** It changes with each ban that is added or lifted. */
  async version(): Promise<string | undefined> {
    return (await this.#run([operation('get', '1:version')]))[0] as string | undefined;
  }

  /** By address, when its ban ends. */
  async all(): Promise<Map<string, number>> {
    const sets = await this.#run(Array.from({ length: SETS }, (_, at) => operation('entry', `1:set:${at}`)));
    const members = (sets as (Entry | undefined)[]).flatMap((entry): [string, number][] =>
      JSON.parse(entry?.value.slice(1) ?? '[]'),
    );
    return new Map(members.filter(([, until]) => until > Date.now()));
  }

  async details(addresses: string[]): Promise<Ban[]> {
    const found = await this.#run(addresses.map((address) => operation('get', `1:ban:${address}`)));
    return found.flatMap((text) => (text ? JSON.parse(text as string) : []));
  }

  /** Notes a restricted request, and gives the ids of all that the window holds. */
  async count(address: string, id: string, windowMs: number): Promise<string[]> {
    await this.#run([onCount('setAdd', address, { text: id, duration: windowMs })]);
    return (await this.#run([onCount('setMembers', address)]))[0] as string[];
  }

  /** With `onlyNew`, it returns false where another host has been first. */
  async add(ban: Ban, onlyNew: boolean): Promise<boolean> {
    const [{ address }, duration] = [ban, Math.max(1, ban.until - Date.now())];
    const text = JSON.stringify({ ...ban, verdicts: ban.verdicts.slice(-MAX_VERDICTS) });
    const [isNew] = await this.#run([
      operation('set', `1:ban:${address}`, { text, duration, amount: Number(onlyNew) }),
    ]);
    // A host that failed between these steps has left a ban that is in no set.
    const [{ until } = ban] = isNew ? [] : await this.details([address]);
    await this.#run([
      operation('setAdd', setOf(address), { text: address, duration: Math.max(1, until - Date.now()) }),
    ]);
    await this.#run([changed(), onCount('remove', address)]);
    return isNew as boolean;
  }

  /** Returns whether there was one. Its client's count starts anew. */
  async lift(address: string): Promise<boolean> {
    const removals = [
      operation('setRemove', setOf(address), { text: address }),
      operation('remove', `1:ban:${address}`),
    ];
    const [wasThere] = await this.#run([...removals, onCount('remove', address)]);
    await this.#run([changed()]);
    return wasThere as boolean;
  }

  async #run(operations: Operation[]): Promise<unknown[]> {
    const results = operations.length > 0 ? await this.#state.batch(operations) : [];
    const cause = results.find((result) => result instanceof Error);
    if (!cause) return results;
    throw new CredenceError('STORE_UNAVAILABLE', `the bans cannot be reached: ${messageOf(cause)}. Try again`, {
      cause,
    });
  }
}
