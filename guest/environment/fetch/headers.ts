type Entry = [name: string, value: string];
export type HeadersInit = Iterable<Iterable<string>> | Record<string, string>;

export const TOKEN: RegExp = /^[\w!#$%&'*+.^`|~-]+$/;

const locked = new WeakSet<Headers>();
const ITERATOR_PROTOTYPE = Object.defineProperty(
  Object.create(Object.getPrototypeOf(Object.getPrototypeOf([].values()))),
  Symbol.toStringTag,
  { value: 'Headers Iterator' },
);

/** The nth argument as a ByteString. No error quotes it, since it may be a secret. */
export function byteString(values: unknown[], at: number = 0): string {
  if (at >= values.length) throw new TypeError('an argument is missing');
  const text = `${values[at]}`;
  if (/[^\0-\xff]/.test(text)) throw new TypeError('a header cannot have a character past U+00FF. Percent-encode it');
  return text;
}

function nameIn(values: unknown[]): string {
  const name = byteString(values);
  if (TOKEN.test(name)) return name.toLowerCase();
  throw new TypeError(`${JSON.stringify(name.slice(0, 40))} is no header's name`);
}

function valueIn(values: unknown[]): string {
  const text = byteString(values, 1);
  let [start, end] = [0, text.length];
  while (start < end && '\t\n\r '.includes(text[start] as string)) start++;
  while (start < end && '\t\n\r '.includes(text[end - 1] as string)) end--;
  const value = text.slice(start, end);
  if (/[\0\r\n]/.test(value)) throw new TypeError("a header's value cannot have a line break or NUL");
  return value;
}

function entriesOf(init: HeadersInit): unknown[][] {
  if (Object(init) !== init) throw new TypeError('headers must be an object, or a list of pairs');
  if (typeof (init as Iterable<unknown>)[Symbol.iterator] !== 'function') return Object.entries(init);
  return Array.from(init as Iterable<Iterable<string>>, (entry) => {
    const pair = Object(entry) === entry ? [...entry] : [];
    if (pair.length !== 2) throw new TypeError('each header must be a name and a value');
    return pair;
  });
}

/** As the standard converts an argument, before it checks any. */
export const converted = (init: HeadersInit = {}): string[][] =>
  entriesOf(init).map((entry) => [byteString(entry), byteString(entry, 1)]);

export class Headers {
  readonly #values = new Map<string, string[]>();
  #sorted: Entry[] | undefined;

  constructor(init: HeadersInit = {}) {
    for (const entry of entriesOf(init)) this.#append(entry);
  }

  get(...values: [name: string]): string | null {
    const name = nameIn(values);
    return this.#values.get(name)?.join(name === 'cookie' ? '; ' : ', ') ?? null;
  }

  getSetCookie(): string[] {
    return [...(this.#values.get('set-cookie') ?? [])];
  }

  has(...values: [name: string]): boolean {
    return this.#values.has(nameIn(values));
  }

  set(...values: Entry): void {
    this.#change(nameIn(values), [valueIn(values)]);
  }

  append(...values: Entry): void {
    this.#append(values);
  }

  delete(...values: [name: string]): void {
    this.#change(nameIn(values));
  }

  entries(): IterableIterator<Entry> {
    return this.#iterator((entry) => [...entry]);
  }

  keys(): IterableIterator<string> {
    return this.#iterator(([name]) => name);
  }

  values(): IterableIterator<string> {
    return this.#iterator(([, value]) => value);
  }

  forEach(visit: (value: string, name: string, headers: Headers) => void, self?: unknown): void {
    if (typeof visit !== 'function') throw new TypeError('forEach needs a function');
    for (const [name, value] of this.entries()) visit.call(self, value, name, this);
  }

  [Symbol.iterator](): IterableIterator<Entry> {
    return this.entries();
  }

  #append(values: unknown[]): void {
    const name = nameIn(values);
    this.#change(name, [...(this.#values.get(name) ?? []), valueIn(values)]);
  }

  #change(name: string, values?: string[]): void {
    if (locked.has(this)) throw new TypeError('these headers cannot be changed. Copy them with new Headers');
    if (values) this.#values.set(name, values);
    else this.#values.delete(name);
    this.#sorted = undefined;
  }

  /** It sees the changes that are made while it runs. */
  #iterator<T>(pick: (entry: Entry) => T): IterableIterator<T> {
    let at = 0;
    const textsOf = (name: string): string[] =>
      name === 'set-cookie' ? this.getSetCookie() : [this.get(name) as string];
    const next = (): IteratorResult<T> => {
      this.#sorted ??= [...this.#values.keys()]
        .sort()
        .flatMap((name) => textsOf(name).map((text): Entry => [name, text]));
      const entry = this.#sorted[at];
      if (!entry) return { value: undefined, done: true };
      at++;
      return { value: pick(entry), done: false };
    };
    return Object.create(Object.assign(Object.create(ITERATOR_PROTOTYPE), { next }));
  }
}

export function lock(headers: Headers): void {
  locked.add(headers);
}

export const isLocked = (headers: Headers): boolean => locked.has(headers);
