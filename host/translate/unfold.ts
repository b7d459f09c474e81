import { atMost, Tally } from '../sandbox/bounds.js';
import type { CoreExport, CoreImport, CoreImports, Shortcut } from '../sandbox/metered.js';
import { EXPORTS } from '../sandbox/signatures.js';
import { type Definition, type Named, SORT } from './component.js';

/** As much of a value as it takes to count instances, and to follow a function between the host and a core module. */
interface Item {
  /** What the host provides, as `wasi:io/poll@0.2.0#poll`. */
  imported?: string;
  exports?: Map<string, Item>;
  module?: number;
  component?: { body: Definition[]; scope: Scope };
  /** A core instance's key, or one of its exports. */
  core?: string;
  coreExport?: CoreExport;
  lowered?: Omit<CoreImport, 'at'>;
  lifted?: Shortcut['exports'][string];
}

interface Scope {
  spaces: Map<number, Item[]>;
  outer?: Scope;
}

/** One core instance that loading the component makes. */
interface Instantiation {
  module: number;
  key: string;
  imports: CoreImport[];
}

export interface Unfolded {
  instances: Instantiation[];
  wasi: CoreImports;
  shortcut?: Shortcut;
}

export const isWasi = (name: string): boolean => name.startsWith('wasi:');

/** The name of the file that jco writes a core module to. */
export const fileOf = (module: number): string => `plugin.core${module === 0 ? '' : module + 1}.wasm`;

function itemAt(scope: Scope | undefined, sort: number, index: number | undefined): Item {
  // An index that is wrong is left for the validator to report.
  return scope?.spaces.get(sort)?.[index ?? -1] ?? {};
}

function memberOf({ imported, exports, core }: Item, name: string): Item {
  if (core) return { coreExport: [core, name] };
  return imported ? { imported: `${imported}#${name}` } : (exports?.get(name) ?? {});
}

/**
 * Links a component on paper. A few kilobytes of nested components can unfold into millions of instances,
 * so this stops at the bounds, before jco does the same without any.
 */
export function unfold(body: Definition[], handlers: string): Unfolded {
  const tally = new Tally(' once its nested components are unfolded. Link it into fewer parts');
  const made: Instantiation[] = [];
  let needsBindings = false;
  const lowerings = new Map<string, number>();

  function instantiateCore(module: number, imports: Map<string, Item>): Item {
    tally.add('core instances');
    const lowered = [...imports].flatMap(([from, { exports = new Map<string, Item>() }]) => {
      tally.add('items to link', exports.size);
      return [...exports].flatMap(([name, item]): CoreImport[] =>
        item.lowered ? [{ ...item.lowered, at: [from, name] }] : [],
      );
    });
    const key = `${fileOf(module)} ${made.filter((other) => other.module === module).length}`;
    made.push({ module, key, imports: lowered });
    return { core: key };
  }

  function canon(definition: Definition & { is: 'canon' }, scope: Scope): Item {
    const { lifts, lowers, drops, isUtf16 } = definition;
    tally.add('lifted and lowered functions');
    const { imported = '' } = itemAt(scope, lowers === undefined ? SORT.type : SORT.function, lowers ?? drops);
    if (imported && lowers !== undefined) {
      lowerings.set(imported, (lowerings.get(imported) ?? 0) + 1);
      atMost('lowerings of one import', lowerings.get(imported) as number, '. Link it into fewer parts');
    }
    const coreOf = (sort: number, index: number | undefined): CoreExport | undefined => {
      const { coreExport } = itemAt(scope, sort, index);
      needsBindings ||= index !== undefined && !coreExport;
      return coreExport;
    };
    const [core, realloc, release] = [lifts, definition.realloc, definition.release].map((index) =>
      coreOf(SORT.coreFunction, index),
    );
    const options = { memory: coreOf(SORT.coreMemory, definition.memory), realloc };
    needsBindings ||= Boolean(isUtf16) && !isWasi(imported);
    if (core) return { lifted: { core, release, ...options } };
    if (!imported || (lowers === undefined && !isWasi(imported))) return {};
    return { lowered: { name: lowers === undefined ? 'drop' : imported.replace(/@[^#]*/, ''), ...options } };
  }

  function instantiate(definitions: Definition[], imports?: Map<string, Item>, outer?: Scope): Item {
    const scope: Scope = { spaces: new Map(), outer };
    const exports = new Map<string, Item>();
    const gather = (items: Named[]): Map<string, Item> => {
      tally.add('items to link', items.length);
      return new Map(items.map(({ name, sort, index }) => [name, itemAt(scope, sort, index)]));
    };
    const evaluate = (definition: Definition): Item => {
      const { sort } = definition;
      switch (definition.is) {
        case 'opaque':
          return {};
        case 'module':
          return { module: definition.number };
        case 'component':
          return { component: { body: definition.body, scope } };
        case 'bundle':
          return { exports: gather(definition.items) };
        case 'instantiation': {
          const given = gather(definition.items);
          if (sort === SORT.coreInstance)
            return instantiateCore(itemAt(scope, SORT.module, definition.of).module ?? -1, given);
          tally.add('components and their instances');
          const { component } = itemAt(scope, SORT.component, definition.of);
          return component ? instantiate(component.body, given, component.scope) : {};
        }
        case 'alias': {
          const isOfCore = sort >= SORT.coreFunction && sort < SORT.coreFunction + 0x10;
          return memberOf(itemAt(scope, isOfCore ? SORT.coreInstance : SORT.instance, definition.of), definition.name);
        }
        case 'outer alias': {
          let from: Scope | undefined = scope;
          for (let level = 0; from && level < definition.levels; level++) from = from.outer;
          return itemAt(from, sort, definition.index);
        }
        case 'import':
          return imports ? (imports.get(definition.name) ?? {}) : { imported: definition.name };
        case 'export':
          return exports.set(definition.name, itemAt(scope, sort, definition.index)).get(definition.name) as Item;
        case 'canon':
          return canon(definition, scope);
      }
    };
    tally.add('items to link', definitions.length);
    for (const definition of definitions) {
      const space = scope.spaces.get(definition.sort) ?? [];
      space.push(evaluate(definition));
      scope.spaces.set(definition.sort, space);
    }
    return { exports };
  }

  const members = instantiate(body).exports?.get(handlers)?.exports;
  const exports = Object.keys(EXPORTS).map((name) => [name, members?.get(name)?.lifted]);
  const importsOf = (ofContract: boolean): CoreImports =>
    Object.fromEntries(
      made.map(({ key, imports }) => [key, imports.filter(({ name }) => name.startsWith('credence:') === ofContract)]),
    );
  const hasShortcut = !needsBindings && exports.every(([, lifted]) => lifted);
  const shortcut = hasShortcut ? { imports: importsOf(true), exports: Object.fromEntries(exports) } : undefined;
  return { instances: made, wasi: importsOf(false), shortcut };
}
