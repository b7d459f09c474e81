// What each operation does to a key. redis/scripts.ts does the same, and one test suite holds both to it.
import type { Operation } from './store.js';

/** A window is kept as this many buckets, so it forgets an event up to a twentieth of its length early. */
export const BUCKETS = 20;
export const MAX_MEMBERS = 1000;
/** What a key costs beyond its own text, for the quota. */
export const ENTRY_OVERHEAD = 64;
export const NEVER = 2 ** 52;
export const SET_IS_FULL: string = `a set may have ${MAX_MEMBERS} members. Use a key for each instead`;
export const NOT_A_NUMBER = 'the key does not hold a number';
export const QUOTA_MET = 'the quota is used up (limits.state_mb). Let keys expire, or raise it';

/** A key's content: a letter for its kind, and then its text or JSON. */
export interface Entry {
  value: string;
  expires: number;
}

export interface Step {
  result: unknown;
  /** The key's new content: null to remove it, undefined to leave it. */
  entry?: Entry | null;
}

export const KINDS: Record<string, string> = { v: 'value', s: 'set', r: 'rate', d: 'distinct count', b: 'breaker' };

export function sizeOf(key: string, entry: Entry | null | undefined): number {
  return entry ? ENTRY_OVERHEAD + key.length + entry.value.length : 0;
}

/** Whether an operation can never change its key. */
export function onlyLooks({ name, text, amount }: Operation): boolean {
  if (name === 'rate') return amount === 0;
  if (name === 'distinct') return text === undefined;
  return name === 'breaker' ? text === 'none' : ['get', 'entry', 'setHas', 'setMembers'].includes(name);
}

function content(entry: Entry | undefined, kind: string): string | undefined {
  if (entry && entry.value[0] !== kind) {
    throw new Error(`the key holds a ${KINDS[entry.value[0] as string]}, not a ${KINDS[kind]}. Use another key`);
  }
  return entry?.value.slice(1);
}

function deadline({ now, duration }: Operation): number {
  return duration > 0 ? now + duration : NEVER;
}

type Member = [name: string, expires: number];

function withMembers(kind: string, members: Member[]): Entry | null {
  const expires = members.reduce((latest, [, time]) => Math.max(latest, time), 0);
  return members.length > 0 ? { value: kind + JSON.stringify(members), expires } : null;
}

function membership(operation: Operation, entry: Entry | undefined): Step {
  const { name, text, now } = operation;
  const kind = name === 'distinct' ? 'd' : 's';
  const members = (JSON.parse(content(entry, kind) ?? '[]') as Member[]).filter(([, expires]) => expires > now);
  const others = members.filter(([member]) => member !== text);
  const isNew = others.length === members.length;
  if (name === 'setHas') return { result: !isNew };
  if (name === 'setMembers') return { result: members.map(([member]) => member) };
  if (name === 'setRemove') return { result: !isNew, entry: isNew ? undefined : withMembers(kind, others) };
  if (text === undefined) return { result: members.length };
  if (others.length >= MAX_MEMBERS) {
    if (name === 'setAdd') throw new Error(SET_IS_FULL);
    others.shift();
  }
  others.push([text, deadline(operation)]);
  return { result: name === 'setAdd' ? isNew : others.length, entry: withMembers(kind, others) };
}

type Bucket = [start: number, first: number, second: number];

/** A rate uses a bucket's first count. A breaker counts successes in the first and failures in the second. */
function windowed(operation: Operation, entry: Entry | undefined): Step {
  const { name, text, amount, duration, now } = operation;
  const kind = name === 'rate' ? 'r' : 'b';
  const [stored, streakBefore] = JSON.parse(content(entry, kind) ?? '[[],0]') as [Bucket[], number];
  const buckets = stored.filter(([start]) => start > now - duration);
  const streak = text === 'success' || buckets.length === 0 ? 0 : streakBefore;
  const changes = !onlyLooks(operation);
  if (changes) {
    const width = Math.max(1, Math.floor(duration / BUCKETS));
    const start = Math.floor(now / width) * width;
    const bucket = buckets.find(([time]) => time === start) ?? (buckets[buckets.push([start, 0, 0]) - 1] as Bucket);
    if (text === 'failure') bucket[2]++;
    else bucket[1] += name === 'rate' ? amount : 1;
    // Events far out of order would otherwise add buckets without end.
    if (buckets.length > 2 * BUCKETS) buckets.shift();
  }
  const tally = { successes: 0, failures: 0, streak: streak + Number(text === 'failure') };
  let latest = 0;
  for (const [start, first, second] of buckets) {
    tally.successes += first;
    tally.failures += second;
    latest = Math.max(latest, start);
  }
  return {
    result: name === 'rate' ? tally.successes : tally,
    entry: changes ? { value: kind + JSON.stringify([buckets, tally.streak]), expires: latest + duration } : undefined,
  };
}

/** Applies an operation to what is stored under its key. Throws if the two do not fit. */
export function step(operation: Operation, stored: Entry | undefined): Step {
  const entry = stored && stored.expires > operation.now ? stored : undefined;
  switch (operation.name) {
    case 'entry':
      return { result: entry };
    case 'get':
      return { result: content(entry, 'v') };
    case 'set':
      if (entry && operation.amount === 1) return { result: false };
      return { result: true, entry: { value: `v${operation.text}`, expires: deadline(operation) } };
    case 'remove':
      return { result: entry !== undefined, entry: stored && null };
    case 'expire':
      return { result: entry !== undefined, entry: entry && { value: entry.value, expires: deadline(operation) } };
    case 'increment': {
      const text = content(entry, 'v') ?? '0';
      const sum = Number(text) + operation.amount;
      if (!/^-?\d+(?:\.\d+)?(?:e[+-]?\d+)?$/.test(text) || !Number.isFinite(sum)) throw new Error(NOT_A_NUMBER);
      return { result: sum, entry: { value: `v${sum}`, expires: entry?.expires ?? deadline(operation) } };
    }
    case 'rate':
    case 'breaker':
      return windowed(operation, entry);
    default:
      return membership(operation, entry);
  }
}

/** The milliseconds until a rate has fallen to `most`, if nothing is added. Undefined if it never will. */
export function timeUntilRate(
  entry: Entry | undefined,
  most: number,
  { now, duration }: Operation,
): number | undefined {
  const [stored] = JSON.parse(content(entry, 'r') ?? '[[]]') as [Bucket[]];
  const buckets = stored.filter(([start]) => start > now - duration).sort(([a], [b]) => a - b);
  let total = buckets.reduce((sum, [, count]) => sum + count, 0);
  if (total <= most) return 0;
  const last = buckets.find(([, count]) => {
    total -= count;
    return total <= most;
  });
  return last && last[0] + duration - now;
}
