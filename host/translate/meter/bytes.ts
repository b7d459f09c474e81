/** A cursor over Wasm's binary encoding. Reading past the end throws. */
export class Reader {
  readonly bytes: Uint8Array;
  at: number;

  constructor(bytes: Uint8Array, at: number = 0) {
    this.bytes = bytes;
    this.at = at;
  }

  get done(): boolean {
    return this.at >= this.bytes.length;
  }

  byte(): number {
    const value = this.bytes[this.at++];
    if (value === undefined) throw new Error('the file ends early');
    return value;
  }

  u32(): number {
    let value = 0;
    for (let scale = 1; scale <= 2 ** 28; scale *= 128) {
      const byte = this.byte();
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
    throw new Error('an integer is too long');
  }

  skipInteger(): void {
    while (this.byte() >= 0x80);
  }

  take(length: number): Uint8Array {
    if (this.at + length > this.bytes.length) throw new Error('the file ends early');
    this.at += length;
    return this.bytes.subarray(this.at - length, this.at);
  }

  /** A run of bytes that follows its own length. */
  sized(): Uint8Array {
    return this.take(this.u32());
  }

  name(): string {
    return Buffer.from(this.sized()).toString();
  }

  rest(): Uint8Array {
    return this.take(this.bytes.length - this.at);
  }
}

/** A growing buffer. Most runs are a few bytes long, where a loop beats `set`. */
export class Writer {
  #bytes: Uint8Array = new Uint8Array(1 << 16);
  length: number = 0;

  put(source: ArrayLike<number>, from: number = 0, to: number = source.length): void {
    const needed = this.length + to - from;
    if (needed > this.#bytes.length) {
      const larger = new Uint8Array(needed * 2);
      larger.set(this.#bytes);
      this.#bytes = larger;
    }
    const bytes = this.#bytes;
    for (let i = from, at = this.length; i < to; ) bytes[at++] = source[i++] as number;
    this.length = needed;
  }

  /** Valid until the next `put`. */
  view(): Uint8Array {
    return this.#bytes.subarray(0, this.length);
  }
}

export function u32(value: number): number[] {
  const bytes: number[] = [];
  for (; value >= 0x80; value >>>= 7) bytes.push((value & 0x7f) | 0x80);
  bytes.push(value);
  return bytes;
}

/** The signed form of a number that is not negative. */
export function s32(value: number): number[] {
  const bytes: number[] = [];
  for (; value >= 0x40; value >>>= 7) bytes.push((value & 0x7f) | 0x80);
  bytes.push(value);
  return bytes;
}

export function sized(bytes: number[] | Uint8Array): number[] {
  return [...u32(bytes.length), ...bytes];
}

export function name(text: string): number[] {
  return sized(Buffer.from(text));
}

export function section(id: number, content: Uint8Array | number[]): Uint8Array {
  return Buffer.concat([Buffer.from([id, ...u32(content.length)]), Buffer.from(content)]);
}

/** Modules and components share this framing: an 8-byte preamble, then sized sections. */
export function* sections(file: Uint8Array): Generator<[id: number, content: Uint8Array]> {
  for (const reader = new Reader(file, 8); !reader.done; ) yield [reader.byte(), reader.sized()];
}
