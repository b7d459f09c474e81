import type { MemoryImage } from '../../sandbox/metered.js';
import { Reader, u32, Writer } from './bytes.js';
import { SECTION } from './layout.js';
import { instruction, OP, TYPE } from './opcodes.js';

/** Reads an initial value, and returns it if it is a single constant that is not negative. */
function address(reader: Reader): number | undefined {
  const operand = new Reader(reader.bytes, reader.at + 1);
  const first = instruction(reader);
  let length = 1;
  for (let op = first; op !== OP.end; length++) op = instruction(reader);
  if (first !== OP.i32Const || length !== 2) return undefined;
  const value = operand.u32();
  // The number is signed, and its last byte holds the sign.
  return (reader.bytes[operand.at - 1] as number) & 0x40 ? undefined : value;
}

/** The segments of a data section, if all of them go to a constant place in the memory. */
function segmentsOf(data: Uint8Array): Uint32Array | undefined {
  const reader = new Reader(data);
  const segments: number[] = [];
  for (let count = reader.u32(); count > 0; count--) {
    const offset = reader.u32() === 0 ? address(reader) : undefined;
    if (offset === undefined) return undefined;
    const { length } = reader.sized();
    segments.push(offset, reader.at - length, reader.at);
  }
  return Uint32Array.from(segments);
}

/**
 * Takes the data and the first size out of a module that has its own memory. What is left of a
 * JavaScript plugin is its engine, byte for byte the same in each, so that one compiled copy serves
 * every plugin and every version. The module's code must not refer to its segments.
 */
export function takeImage(parts: Map<number, Uint8Array>): MemoryImage | undefined {
  const [memories, data] = [parts.get(SECTION.memory), parts.get(SECTION.data)];
  const segments = data && segmentsOf(data);
  if (!data || !memories?.[0] || !segments) return undefined;
  const reader = new Reader(memories);
  if (reader.u32() !== 1) return undefined;
  const [flags, pages] = [reader.byte(), reader.u32()];
  parts.set(SECTION.memory, Uint8Array.from([1, flags, ...u32(0), ...reader.rest()]));
  parts.delete(SECTION.data);
  parts.delete(SECTION.dataCount);
  return { pages, data: data.slice(), segments };
}

/**
 * Takes the first values out of mutable globals, for the same reason: they point into the data.
 * No constant expression can read a mutable global, so nothing sees one before the host sets it.
 */
export function takePointers(parts: Map<number, Uint8Array>, globals: number): [index: number, value: number][] {
  const reader = new Reader(parts.get(SECTION.global) ?? Uint8Array.of(0));
  const count = reader.u32();
  const pointers: [number, number][] = [];
  const rest = new Writer();
  rest.put(u32(count));
  for (let index = globals - count; index < globals; index++) {
    const from = reader.at;
    const [, mutable] = reader.take(2);
    const value = address(reader);
    if (mutable && value !== undefined) {
      pointers.push([index, value]);
      rest.put([TYPE.i32, 1, OP.i32Const, 0, OP.end]);
    } else rest.put(reader.bytes, from, reader.at);
  }
  parts.set(SECTION.global, rest.view());
  return pointers;
}
