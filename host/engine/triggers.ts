import type { Condition, Phase } from '#wit/description';
import { rangeMatcher } from '../address.js';
import type { Event } from './event.js';
import { type IsSecret, ownField, type Read, reader } from './fields.js';
import type { Literals } from './literals.js';

/** Something that waits for its triggers: a detection or a counter. */
export interface Waiting {
  triggers: Condition[][];
  /** Whose counts its conditions mean. */
  owner: string;
}

interface Armed {
  index: number;
  /** The conditions besides the one by which it was found. */
  rest: ((event: Event) => boolean)[];
}

interface Watch {
  read: Read;
  equals: Map<string, Armed[]>;
  contains: Map<number, Armed[]>;
  others: { test(value: string): boolean; armed: Armed }[];
}

const NONE: readonly number[] = [];

function valueTest({ test, values }: Condition, literals: Literals): (value: string) => boolean {
  if (test === 'differs' || test === 'lacks') {
    const opposite = valueTest({ test: test === 'lacks' ? 'contains' : 'equals', fields: [], values }, literals);
    return (value) => !opposite(value);
  }
  const least = values.reduce((lowest, value) => Math.min(lowest, Number(value)), Infinity);
  if (test === 'longer') return (value) => value.length > least;
  if (test === 'above') return (value) => value !== '' && Number(value) > least;
  if (test === 'within') return rangeMatcher(values);
  if (test === 'equals') return Set.prototype.has.bind(new Set(values));
  const ids = new Set(values.map((value) => literals.idOf(value)));
  return (value) => values.includes('') || literals.scan(value).some((id) => ids.has(id));
}

/** How seldom a condition is likely to hold. The rarest of a trigger's conditions is the one to index. */
function rarity({ test, fields }: Condition): number {
  if (fields[0] === 'method' || test === 'differs' || test === 'lacks') return 0;
  return test === 'contains' ? 3 : test === 'equals' ? 2 : 1;
}

function push<K>(map: Map<K, Armed[]>, key: K, armed: Armed): void {
  const list = map.get(key);
  if (list) list.push(armed);
  else map.set(key, [armed]);
}

/** Finds whose triggers fire in one phase. Each field is read and scanned once, however many wait on it. */
export class TriggerIndex {
  readonly #always: number[] = [];
  readonly #watches: Watch[];
  readonly #literals: Literals;

  constructor(waiting: readonly Waiting[], phase: Phase, literals: Literals, isSecret: IsSecret) {
    this.#literals = literals;
    const watches = new Map<string, Watch>();
    for (const [index, { triggers, owner }] of waiting.entries()) {
      const possible = triggers
        .filter((all) =>
          all.every(({ test, values }) =>
            test === 'phase' ? values.includes(phase) : values.length > 0 || test === 'differs' || test === 'lacks',
          ),
        )
        .map((all) => all.filter(({ test }) => test !== 'phase').sort((a, b) => rarity(b) - rarity(a)));
      if (possible.some((conditions) => conditions.length === 0)) {
        this.#always.push(index);
        continue;
      }
      const holds = (condition: Condition): ((event: Event) => boolean) => {
        const test = valueTest(condition, literals);
        const reads = condition.fields.map((field) => reader(ownField(field, owner), isSecret));
        return (event) => reads.map((read) => read(event)).some((value) => value !== undefined && test(value));
      };
      for (const [lead, ...rest] of possible as [Condition, ...Condition[]][]) {
        const armed = { index, rest: rest.map(holds) };
        const ids =
          lead.test === 'contains' && !lead.values.includes('') && lead.values.map((value) => literals.idOf(value));
        for (const field of lead.fields.map((name) => ownField(name, owner))) {
          const watch: Watch = watches.get(field) ?? {
            read: reader(field, isSecret),
            equals: new Map(),
            contains: new Map(),
            others: [],
          };
          watches.set(field, watch);
          if (ids) for (const id of ids) push(watch.contains, id, armed);
          else if (lead.test === 'equals') for (const value of lead.values) push(watch.equals, value, armed);
          else watch.others.push({ test: valueTest(lead, literals), armed });
        }
      }
    }
    this.#watches = [...watches.values()];
  }

  /** The indices of those that fire, in order. */
  fired(event: Event): readonly number[] {
    let found: Set<Armed> | undefined;
    for (const { read, equals, contains, others } of this.#watches) {
      const value = read(event);
      if (value === undefined) continue;
      const equal = equals.size > 0 && equals.get(value);
      if (equal) found = gather(found, equal);
      for (const id of contains.size > 0 ? this.#literals.scan(value) : NONE) {
        const containing = contains.get(id);
        if (containing) found = gather(found, containing);
      }
      for (const { test, armed } of others) if (test(value)) found = gather(found, [armed]);
    }
    if (!found) return this.#always;
    const indices = [...this.#always];
    for (const { index, rest } of found)
      if (!indices.includes(index) && rest.every((holds) => holds(event))) indices.push(index);
    return indices.sort((a, b) => a - b);
  }
}

function gather(found: Set<Armed> = new Set(), more: Armed[]): Set<Armed> {
  for (const armed of more) found.add(armed);
  return found;
}
