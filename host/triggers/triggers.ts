import type { Condition, Phase } from '#wit/description';
import { rangeMatcher } from '../base/address.js';
import { type Lists, lookUp } from '../base/list.js';
import type { Event } from '../request/event.js';
import type { IsSecret } from '../request/secrets.js';
import { ALL_HEADERS, decodeHead, derivation, ownField, reader } from './fields.js';
import { memoize } from './memo.js';
import { type Effort, filtersFor } from './patterns/filter.js';
import type { Literals } from './patterns/literals.js';

/** Something that waits for its triggers: a detection or a counter. */
export interface Waiting {
  triggers: Condition[][];
  /** Whose counts its conditions mean. */
  owner: string;
}

interface Candidate {
  index: number;
  /** The conditions besides the one by which it was found. */
  rest: ((event: Event) => boolean)[];
}

/** Who waits for what in one field. */
interface FieldIndex {
  equals: Map<string, Candidate[]>;
  contains: Map<number, Candidate[]>;
  others: { test(value: string): boolean; candidate: Candidate }[];
  /** Whether its tests cost more than looking up their result. */
  costly: boolean;
  /** Whether they can give another result for the same text, as after a list is refreshed. */
  changing?: boolean;
  /** Whether its tests give the same for several values one by one as for all of them joined. */
  separable: boolean;
}

/** Adds those whom a field of the event wakes. */
type FieldCheck = (event: Event, found: Candidate[]) => void;

const NONE: readonly never[] = [];
/** In characters scanned, which is a few milliseconds. */
const PATTERN_EFFORT = 1 << 20;

/** What conditions are tested with. */
export interface Matchers {
  literals: Literals;
  lists: Lists;
  isSecret: IsSecret;
}

function valueTest({ test, values }: Condition, matchers: Matchers): (value: string) => boolean {
  const { literals } = matchers;
  if (test === 'listed') {
    const lists = values.flatMap((ref) => matchers.lists.get(ref) ?? []);
    return (value) => lists.some((list) => lookUp(list, value));
  }
  if (test === 'differs' || test === 'lacks') {
    const opposite = valueTest({ test: test === 'lacks' ? 'contains' : 'equals', fields: [], values }, matchers);
    return (value) => !opposite(value);
  }
  const least = values.reduce((lowest, value) => Math.min(lowest, Number(value)), Infinity);
  if (test === 'longer') return (value) => value.length > least;
  if (test === 'above') return (value) => value !== '' && Number(value) > least;
  if (test === 'within') return rangeMatcher(values);
  if (test === 'equals') return Set.prototype.has.bind(new Set(values));
  if (values.includes('')) return () => true;
  const ids = new Set(values.map((value) => literals.idOf(value) as number));
  return (value) => literals.holdsAny(value, ids);
}

/** An absent field is empty, and a `decoded:` one is searched behind a NUL, as `request.find` does. */
function patternTest({ fields, values }: Condition, owner: string, isSecret: IsSecret): (event: Event) => boolean {
  const filters = filtersFor(values);
  const reads = fields.map((field) => ({
    read: reader(ownField(field, owner), isSecret),
    isDecoded: field.startsWith('decoded:'),
  }));
  return (event) => {
    const effort = event.remember<Effort>('effort on patterns', () => ({ left: PATTERN_EFFORT }));
    return reads.some(({ read, isDecoded }) => {
      const text = read(event) ?? '';
      return filters.some((filter) => filter.mayMatch(text, effort, isDecoded));
    });
  };
}

/** How seldom a condition is likely to hold. The rarest of a trigger's conditions is the one to index. */
function rarity({ test, fields }: Condition): number {
  if (test === 'may-match') return -1;
  if (fields[0] === 'method' || test === 'differs' || test === 'lacks') return 0;
  return test === 'contains' ? 3 : test === 'equals' ? 2 : 1;
}

function push<K>(map: Map<K, Candidate[]>, key: K, candidate: Candidate): void {
  const list = map.get(key);
  if (list) list.push(candidate);
  else map.set(key, [candidate]);
}

function candidatesIn(
  { equals, contains, others }: FieldIndex,
  literals: Literals,
  value: string,
): readonly Candidate[] {
  const equal = (equals.size > 0 && equals.get(value)) || NONE;
  let found: Set<Candidate> | undefined;
  for (const id of contains.size > 0 ? literals.scan(value) : NONE) {
    for (const candidate of contains.get(id) ?? NONE) found = (found ?? new Set(equal)).add(candidate);
  }
  for (const { test, candidate } of others) if (test(value)) found = (found ?? new Set(equal)).add(candidate);
  return found ? [...found] : equal;
}

/** Most requests repeat most of their headers, so a costly result is remembered by the text as it was sent. */
function fieldCheck(field: string, tests: FieldIndex, literals: Literals, isSecret: IsSecret): FieldCheck {
  if (field === ALL_HEADERS && tests.separable) {
    const checkOf = (source: string) => memoize((raw) => candidatesIn(tests, literals, decodeHead(source, raw)));
    const [check, checkReferer] = [checkOf('header:'), checkOf('header:referer')];
    return ({ headers }, found) =>
      headers.forEach((value, name) => {
        if (!isSecret(name))
          for (const candidate of (name === 'referer' ? checkReferer : check)(value)) found.push(candidate);
      });
  }
  const { source, derive } = derivation(field, isSecret);
  const compute = (raw: string): readonly Candidate[] => candidatesIn(tests, literals, derive(raw));
  const check = tests.costly && !tests.changing && !/body$|\*$/.test(field) ? memoize(compute) : compute;
  const read = reader(field, isSecret);
  return (event, found) => {
    // In a view, the values do not always follow from the text.
    const raw = (event.withholds ? read : source)(event);
    if (raw === undefined) return;
    for (const candidate of event.withholds ? candidatesIn(tests, literals, raw) : check(raw)) found.push(candidate);
  };
}

/** Finds whose triggers fire in one phase. Each field is read and scanned once, however many wait on it. */
export class TriggerIndex {
  readonly #always: number[] = [];
  readonly #unindexed: Candidate[] = [];
  readonly #checks: FieldCheck[];

  constructor(waiting: readonly Waiting[], phase: Phase, matchers: Matchers) {
    const { literals, isSecret } = matchers;
    const byField = new Map<string, FieldIndex>();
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
        if (condition.test === 'may-match') return patternTest(condition, owner, isSecret);
        const test = valueTest(condition, matchers);
        const reads = condition.fields.map((field) => reader(ownField(field, owner), isSecret));
        return (event) =>
          reads.some((read) => {
            const value = read(event);
            return value !== undefined && test(value);
          });
      };
      for (const [lead, ...rest] of possible as [Condition, ...Condition[]][]) {
        if (lead.test === 'may-match') {
          this.#unindexed.push({ index, rest: [lead, ...rest].map(holds) });
          continue;
        }
        const candidate = { index, rest: rest.map(holds) };
        const ids =
          lead.test === 'contains' &&
          !lead.values.includes('') &&
          lead.values.map((value) => literals.idOf(value) as number);
        const separable = ids !== false && !lead.values.some((value) => value.slice(0, -1).includes('\0'));
        for (const field of lead.fields.map((name) => ownField(name, owner))) {
          const tests: FieldIndex = byField.get(field) ?? {
            equals: new Map(),
            contains: new Map(),
            others: [],
            costly: false,
            separable,
          };
          byField.set(field, tests);
          tests.costly ||= ['contains', 'lacks', 'within'].includes(lead.test);
          tests.changing ||= lead.test === 'listed';
          tests.separable &&= separable;
          if (ids) for (const id of ids) push(tests.contains, id, candidate);
          else if (lead.test === 'equals') for (const value of lead.values) push(tests.equals, value, candidate);
          else tests.others.push({ test: valueTest(lead, matchers), candidate });
        }
      }
    }
    this.#checks = [...byField].map(([field, tests]) => fieldCheck(field, tests, literals, isSecret));
  }

  /** The indices of those that fire, in order. */
  fired(event: Event): readonly number[] {
    const found = this.#unindexed.slice();
    for (const check of this.#checks) check(event, found);
    if (found.length === 0) return this.#always;
    const indices = [...this.#always];
    for (const { index, rest } of found.length > 1 ? new Set(found) : found) {
      if (!indices.includes(index) && rest.every((holds) => holds(event))) indices.push(index);
    }
    return indices.length > 1 ? indices.sort((a, b) => a - b) : indices;
  }
}
