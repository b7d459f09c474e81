import type { Condition, Phase } from '#wit/description';
import { rangeMatcher } from '../base/address.js';
import type { Event } from '../request/event.js';
import { ALL_HEADERS, decodeOne, derivation, type IsSecret, ownField, reader } from './fields.js';
import type { Literals } from './literals.js';
import { memoize } from './memo.js';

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

/** Who waits for what in one field. */
interface Watch {
  equals: Map<string, Armed[]>;
  contains: Map<number, Armed[]>;
  others: { test(value: string): boolean; armed: Armed }[];
  /** Whether its tests cost more than looking up their result. */
  costly: boolean;
  /** Whether its tests give the same for several values one by one as for all of them joined. */
  separable: boolean;
}

/** Adds those whom a field of the event wakes. */
type Sensor = (event: Event, found: Armed[]) => void;

const NONE: readonly never[] = [];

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

function woken({ equals, contains, others }: Watch, literals: Literals, value: string): readonly Armed[] {
  let found: readonly Armed[] = (equals.size > 0 && equals.get(value)) || NONE;
  for (const id of contains.size > 0 ? literals.scan(value) : NONE) {
    for (const armed of contains.get(id) ?? NONE) if (!found.includes(armed)) found = [...found, armed];
  }
  for (const { test, armed } of others) if (test(value)) found = [...found, armed];
  return found;
}

/** Most requests repeat most of their headers, so a costly result is remembered by the text as it was sent. */
function sensorFor(field: string, watch: Watch, literals: Literals, isSecret: IsSecret): Sensor {
  if (field === ALL_HEADERS && watch.separable) {
    const sense = memoize((raw) => woken(watch, literals, decodeOne(raw)));
    return ({ headers }, found) =>
      headers.forEach((value, name) => {
        if (!isSecret(name)) for (const armed of sense(value)) found.push(armed);
      });
  }
  const { source, derive } = derivation(field, isSecret);
  const compute = (raw: string): readonly Armed[] => woken(watch, literals, derive(raw));
  const sense =
    watch.costly && !/body$|\*$|cookie/.test(field) && !isSecret(field.replace(/.*:/, '')) ? memoize(compute) : compute;
  return (event, found) => {
    const raw = source(event);
    if (raw !== undefined) for (const armed of sense(raw)) found.push(armed);
  };
}

/** Finds whose triggers fire in one phase. Each field is read and scanned once, however many wait on it. */
export class TriggerIndex {
  readonly #always: number[] = [];
  readonly #sensors: Sensor[];

  constructor(waiting: readonly Waiting[], phase: Phase, literals: Literals, isSecret: IsSecret) {
    const watches = new Map<string, Watch>();
    for (const [index, { triggers, owner }] of waiting.entries()) {
      const possible = triggers
        .filter((all) => all.every(({ test, values }) => test !== 'phase' || values.includes(phase)))
        .map((all) => all.filter(({ test }) => test !== 'phase').sort((a, b) => rarity(b) - rarity(a)))
        .filter((all) => all.every(({ test, values }) => values.length > 0 || test === 'differs' || test === 'lacks'));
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
          lead.test === 'contains' &&
          !lead.values.includes('') &&
          lead.values.map((value) => literals.idOf(value) as number);
        const separable = ids !== false && !lead.values.some((value) => value.slice(0, -1).includes('\0'));
        for (const field of lead.fields.map((name) => ownField(name, owner))) {
          const watch: Watch = watches.get(field) ?? {
            equals: new Map(),
            contains: new Map(),
            others: [],
            costly: false,
            separable,
          };
          watches.set(field, watch);
          watch.costly ||= ['contains', 'lacks', 'within'].includes(lead.test);
          watch.separable &&= separable;
          if (ids) for (const id of ids) push(watch.contains, id, armed);
          else if (lead.test === 'equals') for (const value of lead.values) push(watch.equals, value, armed);
          else watch.others.push({ test: valueTest(lead, literals), armed });
        }
      }
    }
    this.#sensors = [...watches].map(([field, watch]) => sensorFor(field, watch, literals, isSecret));
  }

  /** The indices of those that fire, in order. */
  fired(event: Event): readonly number[] {
    const found: Armed[] = [];
    for (const sense of this.#sensors) sense(event, found);
    if (found.length === 0) return this.#always;
    const indices = [...this.#always];
    for (const { index, rest } of found.length > 8 ? new Set(found) : found) {
      if (!indices.includes(index) && rest.every((holds) => holds(event))) indices.push(index);
    }
    return indices.length > 1 ? indices.sort((a, b) => a - b) : indices;
  }
}
