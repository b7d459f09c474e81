// The component model's canonical ABI, for the types that the contract has, with strings in UTF-8.
import { running } from './compiled.js';

const encoder = new TextEncoder();
const decoder = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });
const scratch = new Uint8Array(1 << 16);

export type Realloc = (old: number, oldSize: number, alignment: number, size: number) => number;

/** A guest's memory. Each access is checked against its size, and each read counts against `output_kb`. */
export class Heap {
  readonly #memory: WebAssembly.Memory;
  readonly #realloc: Realloc;
  #bytes: Uint8Array = new Uint8Array();
  #view: DataView = new DataView(new ArrayBuffer(0));

  constructor(memory: WebAssembly.Memory, realloc: Realloc) {
    this.#memory = memory;
    this.#realloc = realloc;
  }

  get view(): DataView {
    // Growing detaches the buffer, which leaves its views empty.
    if (this.#bytes.length === 0) {
      this.#bytes = new Uint8Array(this.#memory.buffer);
      this.#view = new DataView(this.#bytes.buffer);
    }
    return this.#view;
  }

  check(at: number, size: number, alignment: number): number {
    if (at % alignment !== 0) throw new Error('a pointer is not aligned');
    if (at + size > this.view.byteLength) throw new Error('a pointer is out of bounds');
    return at;
  }

  bytes(at: number, length: number): Uint8Array {
    this.check(at, length, 1);
    return this.#bytes.subarray(at, at + length);
  }

  word(at: number, size: number = 4): number {
    running.meter?.read(4);
    return size === 4 ? this.view.getUint32(at, true) : this.view.getUint8(at);
  }

  allocate(size: number, alignment: number): number {
    return this.check(this.#realloc(0, 0, alignment, size) >>> 0, size, alignment);
  }

  put(content: Uint8Array): [at: number, length: number] {
    const at = this.allocate(content.length, 1);
    this.#bytes.set(content, at);
    return [at, content.length];
  }
}

/** How one type lies in memory, and in a core function's arguments. */
// biome-ignore lint/suspicious/noExplicitAny: a signature mixes types, and the contract has checked them
export interface Type<T = any> {
  size: number;
  alignment: number;
  /** How many core values it takes. */
  width: number;
  load(heap: Heap, at: number): T;
  store(heap: Heap, at: number, value: T): void;
  lift(heap: Heap, flat: number[], at: number): T;
  lower(heap: Heap, value: T, flat: number[]): void;
}

const alignUp = (offset: number, alignment: number): number => Math.ceil(offset / alignment) * alignment;

function scalar<T>(size: 1 | 2 | 4 | 8, from: (raw: number) => T, to: (value: T) => number): Type<T> {
  const setter = ({ 1: 'setUint8', 2: 'setUint16', 4: 'setUint32', 8: 'setFloat64' } as const)[size];
  return {
    size,
    alignment: size,
    width: 1,
    load: (heap, at) =>
      from(
        size === 8 ? heap.view.getFloat64(at, true) : size === 2 ? heap.view.getUint16(at, true) : heap.word(at, size),
      ),
    store: (heap, at, value) => heap.view[setter](at, to(value), true),
    lift: (_, flat, at) => from(size === 8 ? (flat[at] as number) : (flat[at] as number) >>> 0),
    lower: (_, value, flat) => void flat.push(to(value)),
  };
}

export const u16: Type<number> = scalar(2, Number, Number);
export const u32: Type<number> = scalar(4, Number, Number);
export const f64: Type<number> = scalar(8, Number, Number);
export const bool: Type<boolean> = scalar(1, Boolean, Number);

function caseAt<T>(cases: T[], index: number): T {
  if (index >= cases.length) throw new Error('invalid variant discriminant');
  return cases[index] as T;
}

export const oneOf = (...names: string[]): Type<string> =>
  scalar(
    1,
    (index) => caseAt(names, index),
    (name) => names.indexOf(name),
  );

/** What is passed as a pointer and a length. */
function span<T>(
  read: (heap: Heap, at: number, length: number) => T,
  write: (heap: Heap, value: T) => [at: number, length: number],
): Type<T> {
  return {
    size: 8,
    alignment: 4,
    width: 2,
    load: (heap, at) => read(heap, heap.word(at), heap.word(at + 4)),
    store(heap, at, value) {
      const written = write(heap, value);
      heap.view.setUint32(at, written[0], true);
      heap.view.setUint32(at + 4, written[1], true);
    },
    lift: (heap, flat, at) => read(heap, (flat[at] as number) >>> 0, (flat[at + 1] as number) >>> 0),
    lower: (heap, value, flat) => void flat.push(...write(heap, value)),
  };
}

export const string: Type<string> = span(
  (heap, at, length) => {
    const content = heap.bytes(at, length);
    running.meter?.read(length);
    return decoder.decode(content);
  },
  (heap, text) => {
    if (text === '') return [1, 0];
    const fits = text.length * 3 <= scratch.length;
    return heap.put(fits ? scratch.subarray(0, encoder.encodeInto(text, scratch).written) : encoder.encode(text));
  },
);

/** Whoever takes them charges for them. */
export const bytes: Type<Uint8Array> = span(
  (heap, at, length) => heap.bytes(at, length).slice(),
  (heap, content) => heap.put(content),
);

export const list = <T>(item: Type<T>): Type<T[]> =>
  span(
    (heap, at, length) => {
      heap.check(at, length * item.size, item.alignment);
      const items: T[] = [];
      for (let i = 0; i < length; i++) items.push(item.load(heap, at + i * item.size));
      return items;
    },
    (heap, items) => {
      const at = heap.allocate(items.length * item.size, item.alignment);
      for (let i = 0; i < items.length; i++) item.store(heap, at + i * item.size, items[i] as T);
      return [at, items.length];
    },
  );

/** A record, or given an array, a tuple. */
export function record(members: Record<string, Type> | Type[]): Type {
  let [size, width] = [0, 0];
  const parts = Object.entries(members).map(([name, type]) => {
    const part = {
      key: Array.isArray(members) ? Number(name) : name,
      type,
      offset: alignUp(size, type.alignment),
      start: width,
    };
    size = part.offset + type.size;
    width += type.width;
    return part;
  });
  const alignment = Math.max(1, ...parts.map(({ type }) => type.alignment));
  const empty = (): Record<string | number, unknown> => (Array.isArray(members) ? ([] as never) : {});
  return {
    size: alignUp(size, alignment),
    alignment,
    width,
    load(heap, at) {
      const value = empty();
      for (const { key, type, offset } of parts) value[key] = type.load(heap, at + offset);
      return value;
    },
    store(heap, at, value) {
      for (const { key, type, offset } of parts) type.store(heap, at + offset, value[key]);
    },
    lift(heap, flat, at) {
      const value = empty();
      for (const { key, type, start } of parts) value[key] = type.lift(heap, flat, at + start);
      return value;
    },
    lower(heap, value, flat) {
      for (const { key, type } of parts) type.lower(heap, value[key], flat);
    },
  };
}

type Tagged = { tag: string; val?: unknown };

/** The contract passes no variant to a guest's function, and takes none whose cases differ in their core types. */
export function variant(members: Record<string, Type | undefined>): Type<Tagged> {
  const cases = Object.entries(members).map(([tag, type]) => ({ tag, type }));
  const most = (key: 'size' | 'alignment' | 'width'): number => Math.max(...cases.map(({ type }) => type?.[key] ?? 0));
  const alignment = Math.max(1, most('alignment'));
  return {
    size: alignUp(alignment + most('size'), alignment),
    alignment,
    width: 1 + most('width'),
    load(heap, at) {
      const { tag, type } = caseAt(cases, heap.word(at, 1));
      return { tag, val: type?.load(heap, at + alignment) };
    },
    store(heap, at, value) {
      const index = cases.findIndex(({ tag }) => tag === value.tag);
      heap.view.setUint8(at, index);
      cases[index]?.type?.store(heap, at + alignment, value.val);
    },
    lift(heap, flat, at) {
      const { tag, type } = caseAt(cases, (flat[at] as number) >>> 0);
      return { tag, val: type?.lift(heap, flat, at + 1) };
    },
    lower() {
      throw new Error('a variant cannot be an argument');
    },
  };
}

export function option(some: Type): Type {
  const tagged = variant({ none: undefined, some });
  return {
    ...tagged,
    load: (heap, at) => tagged.load(heap, at).val,
    store: (heap, at, val) => tagged.store(heap, at, { tag: val === undefined || val === null ? 'none' : 'some', val }),
    lift: (heap, flat, at) => tagged.lift(heap, flat, at).val,
  };
}

export const result = (ok: Type | undefined, err: Type): Type<Tagged> => variant({ ok, err });
