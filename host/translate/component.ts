import { atMost, type Bound, Tally } from '../sandbox/bounds.js';
import { Reader, sections } from './meter/bytes.js';

// biome-ignore format: a table
export const SECTION = {
  custom: 0, module: 1, coreInstance: 2, coreType: 3, component: 4, instance: 5, alias: 6, type: 7, canon: 8, import: 10, export: 11,
} as const;

/** The index spaces. A core sort is its code plus 256. */
// biome-ignore format: a table
export const SORT = {
  function: 1, value: 2, type: 3, component: 4, instance: 5,
  coreFunction: 0x100, coreMemory: 0x102, module: 0x111, coreInstance: 0x112,
} as const;

export interface Named {
  name: string;
  sort: number;
  index: number;
}

interface CanonOptions {
  isUtf16?: boolean;
  memory?: number;
  realloc?: number;
  release?: number;
}

/** Each adds one item to the index space of its sort. Types are left to the validator. */
export type Definition = { sort: number } & (
  | { is: 'opaque' }
  | { is: 'module'; number: number }
  | { is: 'component'; body: Definition[] }
  | { is: 'instantiation'; of: number; items: Named[] }
  | { is: 'bundle'; items: Named[] }
  | { is: 'alias'; of: number; name: string }
  | { is: 'outer alias'; levels: number; index: number }
  | { is: 'import'; name: string }
  | { is: 'export'; name: string; index: number }
  | ({ is: 'canon'; lifts?: number; lowers?: number; drops?: number } & CanonOptions)
);

function unsupported(what: string): never {
  throw new Error(`it uses ${what}, which the sandbox does not support. Build it without them`);
}

function sortOf(reader: Reader): number {
  const sort = reader.byte() || 0x100 + reader.byte();
  return sort === SORT.value ? unsupported('component values') : sort;
}

function externName(reader: Reader): string {
  return reader.byte() > 1 ? unsupported('attributes on imports or exports') : reader.name();
}

/** Steps over the type of an import or export, and gives its sort. */
function externSort(reader: Reader): number {
  const sort = sortOf(reader);
  const isNewResource = sort === SORT.type && reader.byte() === 1;
  if (!isNewResource) reader.u32();
  return sort;
}

/** Allows lifting, lowering and resources, all synchronous. jco's async built-ins would run outside the meter. */
function canon(reader: Reader): Definition {
  const kind = reader.byte();
  if (kind > 4) unsupported('asynchronous component features');
  if (kind < 2) reader.byte();
  const index = reader.u32();
  if (kind >= 2) return { sort: SORT.coreFunction, is: 'canon', drops: kind === 3 ? index : undefined };
  const options: number[] = [];
  for (let count = reader.u32(); count > 0; count--) {
    const option = reader.byte();
    if (option === 2) throw new Error('its strings are encoded as latin1+utf16. Build it with utf8 or utf16');
    if (option > 5) unsupported('asynchronous component features');
    options[option] = option >= 3 ? reader.u32() : 1;
  }
  const given = { isUtf16: options[1] === 1, memory: options[3], realloc: options[4], release: options[5] };
  if (kind === 1) return { sort: SORT.coreFunction, is: 'canon', lowers: index, ...given };
  reader.u32();
  return { sort: SORT.function, is: 'canon', lifts: index, ...given };
}

function alias(reader: Reader): Definition {
  const sort = sortOf(reader);
  if (reader.byte() === 2) return { sort, is: 'outer alias', levels: reader.u32(), index: reader.u32() };
  return { sort, is: 'alias', of: reader.u32(), name: reader.name() };
}

function exported(reader: Reader): Definition {
  const definition = { is: 'export', name: externName(reader), sort: sortOf(reader), index: reader.u32() } as const;
  if (reader.byte() === 1) externSort(reader);
  return definition;
}

/** Reads what a component defines, and refuses one that has too much of anything. The validator comes after. */
export function readComponent(file: Uint8Array): { body: Definition[]; modules: Uint8Array[] } {
  const tally = new Tally('. Link it into fewer parts');
  const modules: Uint8Array[] = [];
  const list = <T>(reader: Reader, read: (reader: Reader) => T, bound: Bound = 'items to link'): T[] => {
    const length = reader.u32();
    tally.add(bound, length);
    return Array.from({ length }, () => read(reader));
  };
  const instance = (reader: Reader, isCore: boolean): Definition => {
    const sort = isCore ? SORT.coreInstance : SORT.instance;
    const isBundle = reader.byte() === 1;
    const item = (): Named => ({
      name: isBundle && !isCore ? externName(reader) : reader.name(),
      sort: isCore ? 0x100 + reader.byte() : sortOf(reader),
      index: reader.u32(),
    });
    if (isBundle) return { sort, is: 'bundle', items: list(reader, item) };
    tally.add(isCore ? 'core instances' : 'components and their instances');
    return { sort, is: 'instantiation', of: reader.u32(), items: list(reader, item) };
  };
  const definitionsIn = (id: number, content: Uint8Array, depth: number): Definition[] => {
    const reader = new Reader(content);
    switch (id) {
      case SECTION.custom:
        return [];
      case SECTION.module:
        tally.add('core modules');
        return [{ sort: SORT.module, is: 'module', number: modules.push(content) - 1 }];
      case SECTION.component:
        tally.add('components and their instances');
        return [{ sort: SORT.component, is: 'component', body: bodyOf(content, depth + 1) }];
      case SECTION.coreType:
      case SECTION.type:
        tally.add('bytes of component types', content.length);
        return id === SECTION.type ? list(reader, () => ({ sort: SORT.type, is: 'opaque' })) : [];
      case SECTION.coreInstance:
      case SECTION.instance:
        return list(reader, () => instance(reader, id === SECTION.coreInstance));
      case SECTION.alias:
        return list(reader, alias);
      case SECTION.canon:
        return list(reader, canon, 'lifted and lowered functions');
      case SECTION.import:
        return list(reader, () => ({ is: 'import', name: externName(reader), sort: externSort(reader) }));
      case SECTION.export:
        return list(reader, exported);
      default:
        return unsupported(`component sections of kind ${id}`);
    }
  };
  const bodyOf = (component: Uint8Array, depth: number): Definition[] => {
    atMost('levels of nested components', depth, '. Flatten them');
    const parts: Definition[][] = [];
    for (const [id, content] of sections(component)) {
      tally.add('items to link');
      parts.push(definitionsIn(id, content, depth));
    }
    return parts.flat();
  };
  return { body: bodyOf(file, 0), modules };
}
