import { REASON } from '../../sandbox/metered.js';
import { sized, u32 } from './bytes.js';
import { OP, TYPE } from './opcodes.js';

/** Functions that the rewriter appends, in order. */
export const HELPER = { ...REASON, chargeBytes: 5 } as const;

const FUNCTION_TYPE = 0x60;
const HOOK_TYPE = [FUNCTION_TYPE, 2, TYPE.i32, TYPE.i32, 1, TYPE.i32];
export const HELPER_TYPES: number[][] = [[FUNCTION_TYPE, 0, 0], [FUNCTION_TYPE, 1, TYPE.i32, 1, TYPE.i32], HOOK_TYPE];

/**
 * The helpers' type indices and bodies. They reach the host through a table of their own, since
 * a new import would renumber every function.
 */
export function helpers(
  firstType: number,
  table: number,
  fuel: number,
  firstHelper: number,
): { type: number[]; body: number[] }[] {
  const callHook = [OP.i32Const, 0, OP.callIndirect, ...u32(firstType + 2), ...u32(table)];
  const notify = (reason: number) => ({
    type: u32(firstType),
    body: sized([0, OP.i32Const, reason, OP.i32Const, 0, ...callHook, OP.drop, OP.end]),
  });
  const ask = (reason: number) => ({
    type: u32(firstType + 1),
    body: sized([0, OP.i32Const, reason, OP.localGet, 0, ...callHook, OP.end]),
  });
  // biome-ignore format: one instruction per group
  const chargeBytes = sized([
    0, OP.globalGet, ...u32(fuel), OP.localGet, 0, OP.i32Const, 5, OP.i32ShrU, OP.i32Sub, OP.globalSet, ...u32(fuel),
    OP.globalGet, ...u32(fuel), OP.i32Const, 0, OP.i32LtS,
    OP.if, TYPE.empty, OP.call, ...u32(firstHelper + HELPER.refuel), OP.end,
    OP.localGet, 0, OP.end,
  ]);
  return [
    notify(REASON.refuel),
    notify(REASON.overflow),
    ask(REASON.growMemory),
    ask(REASON.growTable),
    ask(REASON.chargeElements),
    { type: u32(firstType + 1), body: chargeBytes },
  ];
}

export const MODULE_PREAMBLE: Uint8Array = Uint8Array.of(0, 0x61, 0x73, 0x6d, 1, 0, 0, 0);
