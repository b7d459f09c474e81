import type { Reader } from './bytes.js';

export const OP = {
  unreachable: 0x00,
  block: 0x02,
  loop: 0x03,
  if: 0x04,
  else: 0x05,
  end: 0x0b,
  br: 0x0c,
  brIf: 0x0d,
  brTable: 0x0e,
  return: 0x0f,
  call: 0x10,
  callIndirect: 0x11,
  returnCall: 0x12,
  returnCallIndirect: 0x13,
  drop: 0x1a,
  localGet: 0x20,
  localTee: 0x22,
  globalGet: 0x23,
  globalSet: 0x24,
  tableSet: 0x26,
  memorySize: 0x3f,
  memoryGrow: 0x40,
  i32Const: 0x41,
  i32LtS: 0x48,
  i32Sub: 0x6b,
  i32ShrU: 0x76,
  refFunc: 0xd2,
  // Prefixed opcodes are the prefix times 65536, plus the number that follows it.
  memoryInit: 0xfc0008,
  dataDrop: 0xfc0009,
  memoryCopy: 0xfc000a,
  memoryFill: 0xfc000b,
  tableInit: 0xfc000c,
  elemDrop: 0xfc000d,
  tableCopy: 0xfc000e,
  tableGrow: 0xfc000f,
  tableFill: 0xfc0011,
} as const;

export const TYPE = { i32: 0x7f, v128: 0x7b, funcref: 0x70, externref: 0x6f, empty: 0x40 } as const;

function unknown(what: string, code: number): Error {
  return new Error(
    `it uses the ${what} 0x${code.toString(16)}, which the sandbox cannot meter. ` +
      'Compile without exceptions, threads, garbage collection, 64-bit or multiple memories',
  );
}

export function valueType(reader: Reader): number {
  const type = reader.byte();
  if ((type >= TYPE.v128 && type <= TYPE.i32) || type === TYPE.funcref || type === TYPE.externref) return type;
  throw unknown('value type', type);
}

function blockType(reader: Reader): void {
  const first = reader.bytes[reader.at] as number;
  if (first > TYPE.empty && first < 0x80) valueType(reader);
  else reader.skipInteger();
}

function memoryArgument(reader: Reader): void {
  // Bit 6 of the alignment announces a memory index, which would shift all that follows.
  const alignment = reader.u32();
  if (alignment >= 0x40) throw unknown('memory argument', alignment);
  reader.skipInteger();
}

function bulk(reader: Reader): number {
  const code = reader.u32();
  if (code > 17) throw unknown('opcode 0xfc', code);
  if (code >= 8) reader.u32();
  if (code === 8 || code === 10 || code === 12 || code === 14) reader.u32();
  return 0xfc0000 + code;
}

function vector(reader: Reader): number {
  const code = reader.u32();
  if (code > 0xff) throw unknown('opcode 0xfd', code);
  if (code <= 11 || (code >= 84 && code <= 93)) memoryArgument(reader);
  if (code === 12 || code === 13) reader.take(16);
  if ((code >= 21 && code <= 34) || (code >= 84 && code <= 91)) reader.byte();
  return 0xfd0000 + code;
}

/**
 * Steps over one instruction of Wasm 2.0 or a tail call, and returns its opcode. Anything else is
 * refused: a wrong guess at an instruction's length could hide a loop from the meter.
 */
export function instruction(reader: Reader): number {
  const op = reader.byte();
  if (op >= 0x45 && op <= 0xc4) return op;
  if ((op >= 0x20 && op <= 0x26) || (op >= 0x3f && op <= 0x42)) reader.skipInteger();
  else if (op >= 0x28 && op <= 0x3e) memoryArgument(reader);
  else {
    switch (op) {
      case OP.block:
      case OP.loop:
      case OP.if:
        blockType(reader);
        break;
      case OP.br:
      case OP.brIf:
      case OP.call:
      case OP.returnCall:
      case OP.refFunc:
        reader.u32();
        break;
      case OP.brTable:
        for (let targets = reader.u32(); targets >= 0; targets--) reader.u32();
        break;
      case OP.callIndirect:
      case OP.returnCallIndirect:
        reader.u32();
        reader.u32();
        break;
      case 0x1c: // select with types
        for (let types = reader.u32(); types > 0; types--) valueType(reader);
        break;
      case 0x43: // f32.const
        reader.take(4);
        break;
      case 0x44: // f64.const
        reader.take(8);
        break;
      case 0xd0: // ref.null
        valueType(reader);
        break;
      case 0xfc:
        return bulk(reader);
      case 0xfd:
        return vector(reader);
      case OP.unreachable:
      case 0x01: // nop
      case OP.else:
      case OP.end:
      case OP.return:
      case OP.drop:
      case 0x1b: // select
      case 0xd1: // ref.is_null
        break;
      default:
        throw unknown('opcode', op);
    }
  }
  return op;
}
