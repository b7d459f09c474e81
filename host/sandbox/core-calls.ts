import type { Handlers } from '../../common/contract.js';
import { Heap, type Realloc, type Type } from './abi.js';
import type { CoreExport, CoreOptions, Shortcut } from './metered.js';
import { EXPORTS, IMPORTS, type Signature } from './signatures.js';

type CoreFunction = (...values: number[]) => number | undefined;

const camelCase = (name: string): string => name.replace(/-(\w)/g, (_, letter: string) => letter.toUpperCase());

/** Thrown through a guest that uses one of jco's built-ins in a call that jco's wrapper did not begin. */
export class NeedsWrappers extends Error {}

/**
 * Calls between the host and one instance that jco has linked, made on its core functions. jco's own wrappers keep the
 * books of asynchronous tasks, which the sandbox does not have, and cost more than most handlers do.
 */
export class CoreCalls {
  /** Whether one of the handlers here is running. */
  isActive: boolean = false;
  readonly #find: (core: CoreExport | undefined) => unknown;
  /** A guest may call no import while it allocates or frees on the host's behalf. */
  #mayLeave: boolean = true;

  constructor(find: (core: CoreExport | undefined) => unknown) {
    this.#find = find;
  }

  reset(): void {
    this.isActive = false;
    this.#mayLeave = true;
  }

  /** Answers `credence:plugin/INTERFACE#FUNCTION`. */
  imported(name: string, options: CoreOptions, interfaces: Record<string, object>): CoreFunction {
    const [from = '', member = ''] = name.split('#');
    const { parameters, returns } = IMPORTS[name.slice(name.indexOf('/') + 1)] as Signature;
    const answer = (interfaces[from] as Record<string, (...values: unknown[]) => unknown>)[camelCase(member)];
    let heap: Heap | undefined;
    return (...flat) => {
      if (!this.#mayLeave) throw new Error('cannot leave component instance');
      // The memory is made after the modules that import this.
      heap ??= this.#heap(options);
      const value = answer?.(...parameters.lift(heap, flat, 0));
      if (!returns || returns.width === 1) return value as number | undefined;
      const at = heap.check((flat[parameters.width] as number) >>> 0, returns.size, returns.alignment);
      return void returns.store(heap, at, value);
    };
  }

  /** jco's handlers, with those that run for events replaced. Like jco's, they throw an error result's text. */
  handlers(plain: Handlers, { exports }: Shortcut): Handlers {
    const direct = Object.entries(EXPORTS).map(([name, { parameters, returns }]) => {
      const options = exports[name] as Shortcut['exports'][string];
      const [core, release] = [options.core, options.release].map((one) => this.#find(one) as CoreFunction | undefined);
      const [heap, type] = [this.#heap(options), returns as Type];
      const handler = (...values: unknown[]): unknown => {
        this.isActive = true;
        const flat: number[] = [];
        parameters.lower(heap, values, flat);
        const at = (core as CoreFunction)(...flat) as number;
        const { tag, val } = type.load(heap, heap.check(at >>> 0, type.size, type.alignment));
        this.#mayLeave = false;
        release?.(at);
        this.reset();
        if (tag === 'err') throw val;
        return val;
      };
      return [camelCase(name), handler];
    });
    return { ...plain, ...Object.fromEntries(direct) };
  }

  #heap({ memory, realloc }: CoreOptions): Heap {
    const allocate = this.#find(realloc) as Realloc;
    return new Heap(this.#find(memory) as WebAssembly.Memory, (old, oldSize, alignment, size) => {
      this.#mayLeave = false;
      const at = allocate(old, oldSize, alignment, size);
      this.#mayLeave = true;
      return at;
    });
  }
}
