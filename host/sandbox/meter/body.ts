import { Reader, s32, u32, type Writer } from './bytes.js';
import { instruction, OP, TYPE, valueType } from './opcodes.js';
import { HELPER } from './runtime.js';

/** No path runs more instructions than this within a function without paying a tick. */
const INSTRUCTIONS_PER_TICK = 128;

/** Indices of what the rewriter appends to a module. */
export interface Appended {
  fuel: number;
  stack: number;
  firstHelper: number;
}

interface Frame {
  /** The longest unpaid run among the branches to this frame's end. */
  atEnd: number;
  /** The unpaid run when an `if` began, from which its `else` carries on. */
  atStart: number;
  loop: boolean;
}

function callsOut(code: Uint8Array): boolean {
  for (const reader = new Reader(code); !reader.done; ) {
    const op = instruction(reader);
    if (op >= OP.call && op <= OP.returnCallIndirect) return true;
  }
  return false;
}

function charge(ticks: number, { fuel, firstHelper }: Appended): number[] {
  // biome-ignore format: one instruction per group
  return [
    OP.globalGet, ...u32(fuel), OP.i32Const, ...s32(ticks), OP.i32Sub, OP.globalSet, ...u32(fuel),
    OP.globalGet, ...u32(fuel), OP.i32Const, 0, OP.i32LtS,
    OP.if, TYPE.empty, OP.call, ...u32(firstHelper + HELPER.refuel), OP.end,
  ];
}

/**
 * The stack that is left lives in a new local, and is published before each call. So no exit
 * needs instrumenting, however a function is left.
 */
function claimStack(bytes: number, local: number, { stack, firstHelper }: Appended): number[] {
  // biome-ignore format: one instruction per group
  return [
    OP.globalGet, ...u32(stack), OP.i32Const, ...s32(bytes), OP.i32Sub, OP.localTee, ...u32(local),
    OP.i32Const, 0, OP.i32LtS,
    OP.if, TYPE.empty, OP.call, ...u32(firstHelper + HELPER.overflow), OP.unreachable, OP.end,
  ];
}

/**
 * Writes a function body with a charge at its entry, at each loop header, and wherever a path has
 * grown too long. Returns whether the body changes tables or segments, which no snapshot covers.
 */
export function meterBody(body: Uint8Array, parameters: number, appended: Appended, out: Writer): boolean {
  const reader = new Reader(body);
  const groups = reader.u32();
  const groupsStart = reader.at;
  let locals = parameters;
  for (let group = 0; group < groups; group++) {
    locals += reader.u32();
    valueType(reader);
  }
  out.put(u32(groups + 1));
  out.put(body, groupsStart, reader.at);
  out.put([1, TYPE.i32]);
  out.put(charge(1 + Math.floor(locals / INSTRUCTIONS_PER_TICK), appended));
  if (callsOut(body.subarray(reader.at))) out.put(claimStack(64 + 8 * locals, locals, appended));

  const tick = charge(1, appended);
  const publishStack = [OP.localGet, ...u32(locals), OP.globalSet, ...u32(appended.stack)];
  const call = (helper: number): void => out.put([OP.call, ...u32(appended.firstHelper + helper)]);
  const frames: Frame[] = [{ atEnd: 0, atStart: 0, loop: false }];
  const operands = new Reader(body);
  let unpaid = 0;
  let changesTables = false;
  const branch = (): void => {
    const target = frames[frames.length - 1 - operands.u32()] as Frame;
    if (!target.loop && unpaid > target.atEnd) target.atEnd = unpaid;
  };

  while (!reader.done) {
    const start = reader.at;
    const op = instruction(reader);
    operands.at = start + 1;
    if (++unpaid > INSTRUCTIONS_PER_TICK) {
      out.put(tick);
      unpaid = 0;
    }
    switch (op) {
      case OP.block:
      case OP.loop:
        frames.push({ atEnd: 0, atStart: 0, loop: op === OP.loop });
        unpaid--;
        break;
      case OP.if:
        frames.push({ atEnd: unpaid, atStart: unpaid, loop: false });
        break;
      case OP.else: {
        const frame = frames.at(-1) as Frame;
        frame.atEnd = unpaid;
        unpaid = frame.atStart;
        break;
      }
      case OP.end:
        unpaid = Math.max(unpaid - 1, (frames.pop() as Frame).atEnd);
        break;
      case OP.brIf:
        branch();
        break;
      case OP.br:
      case OP.brTable:
        for (let targets = op === OP.br ? 1 : operands.u32() + 1; targets > 0; targets--) branch();
        unpaid = 0;
        break;
      case OP.return:
      case OP.unreachable:
        unpaid = 0;
        break;
      case OP.call:
      case OP.callIndirect:
      case OP.returnCall:
      case OP.returnCallIndirect:
        out.put(publishStack);
        break;
      case OP.memorySize:
        out.put([OP.i32Const, 0]);
        call(HELPER.growMemory);
        continue;
      case OP.memoryGrow:
        call(HELPER.growMemory);
        continue;
      case OP.memoryInit:
      case OP.memoryCopy:
      case OP.memoryFill:
        call(HELPER.chargeBytes);
        break;
      case OP.tableGrow:
      case OP.tableInit:
      case OP.tableCopy:
      case OP.tableFill:
        call(op === OP.tableGrow ? HELPER.growTable : HELPER.chargeElements);
        changesTables = true;
        break;
      case OP.tableSet:
      case OP.dataDrop:
      case OP.elemDrop:
        changesTables = true;
        break;
    }
    out.put(body, start, reader.at);
    if (op === OP.loop) {
      out.put(tick);
      unpaid = 0;
    }
  }
  return changesTables;
}
