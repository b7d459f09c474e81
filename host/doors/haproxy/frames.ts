// The frames of SPOP 2.0, the protocol between HAProxy and its agents.
import ipaddr from 'ipaddr.js';

export const FRAME = { hello: 1, disconnect: 2, notify: 3, agentHello: 101, agentDisconnect: 102, ack: 103 };
export const LENGTH_BYTES = 4;

const TYPE = { null: 0, boolean: 1, int32: 2, uint32: 3, int64: 4, uint64: 5, ipv4: 6, ipv6: 7, string: 8, binary: 9 };
const FINAL = 1;
const SET_VARIABLE = [1, 3];
const TRANSACTION_SCOPE = 2;
const MAX_VARINT_BYTES = 10;

/** A string comes as its bytes, and an address as text. */
export type Typed = Buffer | string | number | boolean | undefined;

/** Reads a frame's parts in order. Each method throws if the frame ends first. */
export class Reader {
  readonly #bytes: Buffer;
  #at: number = 0;

  constructor(bytes: Buffer) {
    this.#bytes = bytes;
  }

  get isDone(): boolean {
    return this.#at === this.#bytes.length;
  }

  take(length: number): Buffer {
    if (this.#at + length > this.#bytes.length) throw new Error('a frame is cut short');
    this.#at += length;
    return this.#bytes.subarray(this.#at - length, this.#at);
  }

  byte(): number {
    return this.take(1)[0] as number;
  }

  /** Below 240 a byte stands for itself. Past that, each further byte adds seven bits and its own carry. */
  varint(): number {
    let value = this.byte();
    for (let [more, at] = [value >= 240, 0]; more; at++) {
      if (at === MAX_VARINT_BYTES) throw new Error('a number does not end');
      const byte = this.byte();
      value += byte * 2 ** (4 + 7 * at);
      more = byte >= 128;
    }
    return value;
  }

  text(): string {
    return this.take(this.varint()).toString('latin1');
  }

  typed(): Typed {
    const first = this.byte();
    const type = first & 15;
    if (type === TYPE.null) return undefined;
    if (type === TYPE.boolean) return (first & 16) !== 0;
    if (type <= TYPE.uint64) return this.varint();
    if (type <= TYPE.ipv6) return ipaddr.fromByteArray([...this.take(type === TYPE.ipv4 ? 4 : 16)]).toString();
    if (type <= TYPE.binary) return this.take(this.varint());
    throw new Error(`a value has the unknown type ${type}`);
  }

  /** So many named values, or all that are left. */
  pairs(count: number = Infinity): Map<string, Typed> {
    const pairs = new Map<string, Typed>();
    for (let at = 0; at < count && !this.isDone; at++) pairs.set(this.text(), this.typed());
    return pairs;
  }
}

export interface Frame {
  type: number;
  /** The stream's and the frame's numbers, as they were sent. */
  ids: Buffer;
  payload: Reader;
}

/** Reads a frame that has lost its length. */
export function readFrame(bytes: Buffer): Frame {
  const payload = new Reader(bytes);
  const type = payload.byte();
  if ((payload.take(4).readUInt32BE() & FINAL) === 0)
    throw new Error('a frame is in fragments, which were not agreed on');
  const ids = Buffer.concat([varint(payload.varint()), varint(payload.varint())]);
  return { type, ids, payload };
}

function varint(value: number): Buffer {
  if (value < 240) return Buffer.of(value);
  const bytes = [240 + (value % 16)];
  let rest = Math.floor((value - 240) / 16);
  for (; rest >= 128; rest = Math.floor((rest - 128) / 128)) bytes.push(128 + (rest % 128));
  return Buffer.from([...bytes, rest]);
}

function text(value: string): Buffer[] {
  const bytes = Buffer.from(value);
  return [varint(bytes.length), bytes];
}

const typed = (value: string | number): Buffer[] =>
  typeof value === 'string' ? [Buffer.of(TYPE.string), ...text(value)] : [Buffer.of(TYPE.uint32), varint(value)];

function frame(type: number, ids: Buffer, parts: Buffer[]): Buffer {
  const bytes = Buffer.concat([Buffer.alloc(LENGTH_BYTES), Buffer.of(type, 0, 0, 0, FINAL), ids, ...parts]);
  bytes.writeUInt32BE(bytes.length - LENGTH_BYTES);
  return bytes;
}

export type Values = Record<string, string | number>;

/** A frame about the connection itself. */
export function controlFrame(type: number, values: Values): Buffer {
  const parts = Object.entries(values).flatMap(([name, value]) => [...text(name), ...typed(value)]);
  return frame(type, Buffer.of(0, 0), parts);
}

/** The answer to a notification, which sets variables for its transaction. */
export function ackFrame(ids: Buffer, variables: Values): Buffer {
  const action = Buffer.of(...SET_VARIABLE, TRANSACTION_SCOPE);
  const parts = Object.entries(variables).flatMap(([name, value]) => [action, ...text(name), ...typed(value)]);
  return frame(FRAME.ack, ids, parts);
}
