import { atMost } from '../../sandbox/bounds.js';
import { Reader, s32, u32, type Writer } from './bytes.js';
import { surveyCode } from './effort.js';
import type { Layout } from './layout.js';
import { instruction, OP, TYPE, valueType } from './opcodes.js';
import { HELPER } from './runtime.js';

/** No path runs more instructions than this within a function without paying a tick. */
const INSTRUCTIONS_PER_TICK = 128;
/** The price of an instruction that leaves compiled code for V8's runtime. */
const RUNTIME_CALL_TICKS = 40;
const SPLIT = '. Build it with optimisation, or split that function';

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

/** Gives a function that writes a charge, and notes where its branch to the host is. */
function charger(
  out: Writer,
  scratch: number,
  { fuel, firstHelper }: Appended,
  unlikely: number[],
): (ticks: number) => void {
  const start = [OP.globalGet, ...u32(fuel), OP.i32Const];
  // biome-ignore format: one instruction per group
  const test = [OP.i32Sub, OP.localTee, ...u32(scratch), OP.globalSet, ...u32(fuel), OP.localGet, ...u32(scratch), OP.i32Const, 0, OP.i32LtS];
  const refuel = [OP.if, TYPE.empty, OP.call, ...u32(firstHelper + HELPER.refuel), OP.end];
  return (ticks) => {
    out.put(start);
    out.put(s32(ticks));
    out.put(test);
    unlikely.push(out.length);
    out.put(refuel);
  };
}

function setStack(local: number, less: number, { stack }: Appended): number[] {
  return [
    OP.localGet,
    ...u32(local),
    ...(less ? [OP.i32Const, ...s32(less), OP.i32Sub] : []),
    OP.globalSet,
    ...u32(stack),
  ];
}

/** Keeps the stack that was left at entry in a new local, from which each exit puts it back. */
function checkStack(bytes: number, local: number, { stack, firstHelper }: Appended): number[] {
  // biome-ignore format: one instruction per group
  return [
    OP.globalGet, ...u32(stack), OP.localTee, ...u32(local), OP.i32Const, ...s32(bytes), OP.i32LtS,
    OP.if, TYPE.empty, OP.call, ...u32(firstHelper + HELPER.overflow), OP.unreachable, OP.end,
  ];
}

/**
 * Writes a function body with a charge at its entry, at each loop header, and wherever a path has
 * grown too long. Notes in `uses` whether it changes tables or drops segments, which no snapshot
 * covers, and whether it refers to data segments. Returns the effort of compiling it, and the offsets of its
 * branches to the host.
 */
export function meterBody(
  body: Uint8Array,
  parameters: number,
  layout: Layout,
  appended: Appended,
  out: Writer,
  uses: { tables: boolean; segments: boolean },
): { effort: number; unlikely: number[] } {
  atMost('bytes in a function', body.length, SPLIT);
  const reader = new Reader(body);
  const groups = reader.u32();
  const groupsStart = reader.at;
  let locals = parameters;
  for (let group = 0; group < groups; group++) {
    locals += reader.u32();
    valueType(reader);
  }
  const { effort, callsOut } = surveyCode(body.subarray(reader.at), locals, layout);
  atMost('branches times live values in a function', effort, SPLIT);
  out.put(u32(groups + 1));
  out.put(body, groupsStart, reader.at);
  out.put([2, TYPE.i32]);
  const unlikely: number[] = [];
  const charge = charger(out, locals + 1, appended, unlikely);
  charge(1 + Math.floor(locals / INSTRUCTIONS_PER_TICK));
  // A function that calls no other cannot be part of a recursion.
  const frameBytes = callsOut ? 64 + 8 * locals : 0;
  const [claim, release] = frameBytes
    ? [setStack(locals, frameBytes, appended), setStack(locals, 0, appended)]
    : [[], []];
  if (frameBytes) out.put([...checkStack(frameBytes, locals, appended), ...claim]);

  const call = (helper: number): void => out.put([OP.call, ...u32(appended.firstHelper + helper)]);
  const frames: Frame[] = [{ atEnd: 0, atStart: 0, loop: false }];
  const operands = new Reader(body);
  let unpaid = 0;
  let mayExit = false;
  const branch = (): void => {
    const target = frames[frames.length - 1 - operands.u32()] as Frame;
    if (!target.loop && unpaid > target.atEnd) target.atEnd = unpaid;
    mayExit ||= target === frames[0];
  };

  while (!reader.done) {
    const start = reader.at;
    const op = instruction(reader);
    operands.at = start + 1;
    mayExit =
      op === OP.return ||
      op === OP.returnCall ||
      op === OP.returnCallIndirect ||
      (op === OP.end && frames.length === 1);
    if (++unpaid > INSTRUCTIONS_PER_TICK) {
      charge(1);
      unpaid = 1;
    }
    uses.segments ||= op === OP.memoryInit || op === OP.dataDrop;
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
        frame.atEnd = Math.max(frame.atEnd, unpaid);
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
        uses.tables = true;
        break;
      case OP.tableSet:
      case OP.dataDrop:
      case OP.elemDrop:
      case OP.refFunc:
        charge(RUNTIME_CALL_TICKS);
        uses.tables ||= op !== OP.refFunc;
        break;
    }
    // A br_table that may exit and does not leaves its frame uncounted. V8's own limit still holds then.
    if (mayExit) out.put(release);
    out.put(body, start, reader.at);
    if (mayExit && op === OP.brIf) out.put(claim);
    if (op === OP.loop) {
      charge(1);
      unpaid = 0;
    }
  }
  return { effort, unlikely };
}
