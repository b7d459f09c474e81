import { Reader, u32 } from './bytes.js';
import { SECTION } from './layout.js';
import { OP } from './opcodes.js';

/** A memory's first size and content, as the module's data section had them. */
export interface MemoryImage {
  pages: number;
  data: Uint8Array;
}

/** Visits each segment, and returns whether all of them go to a constant place in the memory. */
export function eachSegment(data: Uint8Array, visit: (offset: number, bytes: Uint8Array) => void): boolean {
  const reader = new Reader(data);
  for (let count = reader.u32(); count > 0; count--) {
    if (reader.u32() !== 0 || reader.byte() !== OP.i32Const) return false;
    const offset = reader.u32();
    // The number is signed, and its last byte holds the sign.
    if ((data[reader.at - 1] as number) & 0x40 || reader.byte() !== OP.end) return false;
    visit(offset, reader.sized());
  }
  return true;
}

/**
 * Takes the data and the first size out of a module that has its own memory. What is left of a
 * JavaScript plugin is its engine, byte for byte the same in each, so that one compiled copy serves
 * every plugin and every version. The module's code must not refer to its segments.
 */
export function takeImage(parts: Map<number, Uint8Array>): MemoryImage | undefined {
  const [memories, data] = [parts.get(SECTION.memory), parts.get(SECTION.data)];
  if (!data || !memories?.[0] || !eachSegment(data, () => {})) return undefined;
  const reader = new Reader(memories);
  if (reader.u32() !== 1) return undefined;
  const [flags, pages] = [reader.byte(), reader.u32()];
  parts.set(SECTION.memory, Uint8Array.from([1, flags, ...u32(0), ...reader.rest()]));
  parts.delete(SECTION.data);
  parts.delete(SECTION.dataCount);
  return { pages, data: data.slice() };
}
