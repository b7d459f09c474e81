import { Reader } from './bytes.js';
import type { Arity, Layout } from './layout.js';
import { instruction, OP, TYPE } from './opcodes.js';

/** By how much a plain instruction changes the height of the operand stack. What is not listed counts as 0. */
const EFFECT = new Int8Array(256);
// biome-ignore format: a table of first opcode, last opcode and effect
for (const [first, last, effect] of [
  [0x0d, 0x0e, -1], [0x1a, 0x1a, -1], [0x1b, 0x1c, -2], [0x20, 0x20, 1], [0x21, 0x21, -1], [0x23, 0x23, 1],
  [0x24, 0x24, -1], [0x26, 0x26, -2], [0x36, 0x3e, -2], [0x3f, 0x3f, 1], [0x41, 0x44, 1], [0x46, 0x4f, -1],
  [0x51, 0x66, -1], [0x6a, 0x78, -1], [0x7c, 0x8a, -1], [0x92, 0x98, -1], [0xa0, 0xa6, -1], [0xd0, 0xd0, 1], [0xd2, 0xd2, 1],
] as const) EFFECT.fill(effect, first, last + 1);

const VECTOR_CONSTANT = 0xfd000c;
/** The meter adds a branch of its own about this often. */
const INSTRUCTIONS_PER_BRANCH = 128;

function blockArity(operands: Reader, { types }: Layout): Arity {
  const first = operands.bytes[operands.at] as number;
  if (first >= TYPE.empty && first < 0x80) return [0, first === TYPE.empty ? 0 : 1];
  return types[operands.u32()] as Arity;
}

/**
 * Surveys a function's code. A compiler copies every local and operand at each branch, so a few kilobytes can cost
 * it gigabytes: `effort` is an upper bound on those copies.
 */
export function surveyCode(code: Uint8Array, locals: number, layout: Layout): { effort: number; callsOut: boolean } {
  const operands = new Reader(code);
  const blocks: { base: number; arity: Arity }[] = [];
  let [height, effort, callsOut] = [0, locals, false];
  for (const reader = new Reader(code); !reader.done; ) {
    operands.at = reader.at + 1;
    const op = instruction(reader);
    const base = blocks[blocks.length - 1]?.base ?? 0;
    height = Math.max(base, height + (op === VECTOR_CONSTANT ? 1 : (EFFECT[op] ?? 0)));
    const isControl = op >= OP.block && op <= OP.returnCallIndirect;
    effort += (locals + height) / (isControl ? 1 : INSTRUCTIONS_PER_BRANCH);
    if (!isControl) continue;
    if (op <= OP.if) {
      const arity = blockArity(operands, layout);
      if (op === OP.if) height--;
      blocks.push({ base: Math.max(0, height - arity[0]), arity });
    } else if (op === OP.else) height = base + (blocks.at(-1)?.arity[0] ?? 0);
    else if (op === OP.end) height = base + (blocks.pop()?.arity[1] ?? 0);
    else if (op === OP.brTable) effort += (locals + height) * Math.min(operands.u32(), blocks.length);
    else if (op >= OP.call) {
      const isDirect = op === OP.call || op === OP.returnCall;
      const [parameters, results] = (isDirect ? layout.functions : layout.types)[operands.u32()] as Arity;
      height += results - parameters - (isDirect ? 0 : 1);
      callsOut = true;
    }
  }
  return { effort: Math.ceil(effort), callsOut };
}
