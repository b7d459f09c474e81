import { CredenceError } from '../base/errors.js';
import type { Platform } from '../base/platform.js';
import type { StateFunction } from '../sandbox/call.js';
import type { Operation, StateStore } from './store.js';

const MAX_KEY_LENGTH = 1024;
const MAX_VALUE_LENGTH = 16_384;
const MAX_MEMBER_LENGTH = 256;
const MAX_DURATION_MS = 100 * 365 * 86_400_000;
/** Longer keys are stored by their hash. */
const MAX_STORED_KEY = 128;

/** The keys that a plugin may reach: its own, and those that start with a granted prefix. */
export interface Keyspace {
  ref: string;
  prefixes: readonly string[];
  quota: number;
  sha256: Platform['sha256'];
}

/** Whose state it is, and when. */
export interface Moment {
  tenant: string;
  time: number;
}

/** `kind` keeps a plugin's keys apart from the counters that the host keeps for it. */
function storedKey({ sha256 }: Keyspace, tenant: string, kind: 'k' | 'c', key: string): string {
  const full = `${tenant.length}:${tenant}${kind}${key}`;
  return full.length > MAX_STORED_KEY || full.includes('\0') || !full.isWellFormed()
    ? `#${sha256(full).slice(0, 27)}`
    : full;
}

/** A shared space is named by the key's first segment, so plugins with nested prefixes meet in it. */
function spaceOf({ ref, prefixes }: Keyspace, key: string): string {
  if (!prefixes.some((prefix) => key.startsWith(prefix))) return `p:${ref}`;
  return `s:${/^[\w.-]{1,64}(?=:)/.exec(key)?.[0] ?? ''}`;
}

export function counterOperation(
  keyspace: Keyspace,
  { tenant, time }: Moment,
  name: string,
  values: string[],
  amount: number,
  window: number,
): Operation {
  const key = storedKey(keyspace, tenant, 'c', `${name} ${values.length === 1 ? values[0] : JSON.stringify(values)}`);
  return { name: 'rate', space: `p:${keyspace.ref}`, key, amount, duration: window, now: time, quota: keyspace.quota };
}

/** Which argument of each function, after the key, is which part of an operation. */
const ARGUMENTS: Record<string, ('text' | 'amount' | 'duration')[]> = {
  set: ['text', 'duration', 'amount'],
  increment: ['amount', 'duration'],
  expire: ['duration'],
  setAdd: ['text', 'duration'],
  setRemove: ['text'],
  setHas: ['text'],
  rate: ['amount', 'duration'],
  distinct: ['text', 'duration'],
  breaker: ['text', 'duration'],
};

function check(holds: boolean, rule: string): void {
  if (!holds) throw new CredenceError('NOT_GRANTED', `denied: ${rule}`);
}

/** The contract's `state` interface for one plugin during one event. */
export function stateFunction(store: StateStore, keyspace: Keyspace, { tenant, time }: Moment): StateFunction {
  return (name, [first, ...rest]) => {
    const key = first as string;
    const parts = ARGUMENTS[name] ?? [];
    const given = (part: (typeof parts)[number]): unknown =>
      parts.includes(part) ? rest[parts.indexOf(part)] : undefined;
    const amount = Number(given('amount') ?? 0);
    const duration = Math.ceil(Number(given('duration') ?? 0));
    let text = given('text') as string | undefined;
    check(key.length <= MAX_KEY_LENGTH, `a key may have ${MAX_KEY_LENGTH} characters`);
    check(Math.abs(amount) <= Number.MAX_SAFE_INTEGER, 'an amount must be a finite number');
    check(duration >= 0 && duration <= MAX_DURATION_MS, 'a ttl or window must lie between 0 and 100 years');
    check(duration > 0 || !/^(?:rate|distinct|breaker)$/.test(name), 'a window must be longer than 0');
    // A distinct count needs only to tell members apart, so it keeps no email address or card.
    if (name === 'distinct' && text !== undefined) text = keyspace.sha256(text).slice(0, 11);
    const longest = name === 'set' ? MAX_VALUE_LENGTH : MAX_MEMBER_LENGTH;
    check((text?.length ?? 0) <= longest, `a ${name === 'set' ? 'value' : 'member'} may have ${longest} characters`);
    const [space, stored] = [spaceOf(keyspace, key), storedKey(keyspace, tenant, 'k', key)];
    return store.apply({ name, space, key: stored, amount, duration, now: time, quota: keyspace.quota, text });
  };
}
