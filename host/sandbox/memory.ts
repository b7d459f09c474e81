import type { Platform } from '../base/platform.js';
import { type MemoryImage, PAGE_BYTES } from './metered.js';

/** For a plugin that has a snapshot, which holds all that the images would put in memory. */
export function withoutImages<T extends { modules: { image?: MemoryImage }[] }>(plugin: T): T {
  const empty = { data: new Uint8Array(), segments: new Uint32Array() };
  const modules = plugin.modules.map((one) => ({ ...one, image: one.image && { ...one.image, ...empty } }));
  return { ...plugin, modules };
}

export function load(memory: WebAssembly.Memory, { pages, data, segments }: MemoryImage): void {
  memory.grow(pages);
  const bytes = new Uint8Array(memory.buffer);
  for (let at = 0; at < segments.length; at += 3)
    bytes.set(data.subarray(segments[at + 1], segments[at + 2]), segments[at]);
}

/**
 * A linear memory cannot shrink, so the size that the guest sees is kept here. After a restore the
 * guest grows into the same pages again, instead of asking for more each time.
 */
export class GuestMemory {
  readonly #memory: WebAssembly.Memory;
  /** The size that the guest sees. */
  pages: number;
  /** The size that it has, and pays for. */
  allocatedPages: number;

  constructor(memory: WebAssembly.Memory, image?: MemoryImage) {
    this.#memory = memory;
    if (image) load(memory, image);
    this.pages = this.allocatedPages = memory.buffer.byteLength / PAGE_BYTES;
  }

  /** How many pages would have to be allocated for it to grow by these. */
  lacks(pages: number): number {
    return Math.max(0, this.pages + pages - this.allocatedPages);
  }

  /** As `memory.grow`: the former size, or -1 if the module's own maximum forbids it. */
  grow(pages: number): number {
    const missing = this.lacks(pages);
    try {
      if (missing > 0) this.#memory.grow(missing);
    } catch {
      return -1;
    }
    this.allocatedPages += missing;
    this.pages += pages;
    return this.pages - pages;
  }

  save(allocate: Platform['allocate'] = (length) => new Uint8Array(length)): Uint8Array {
    const saved = allocate(this.pages * PAGE_BYTES);
    saved.set(new Uint8Array(this.#memory.buffer, 0, saved.length));
    return saved;
  }

  restore(saved: Uint8Array): void {
    this.pages = 0;
    this.grow(saved.length / PAGE_BYTES);
    const bytes = new Uint8Array(this.#memory.buffer);
    bytes.set(saved);
    bytes.fill(0, saved.length);
  }
}
