import { bytesOf } from '../../environment/bytes.js';
import { getRandomValues } from '../../environment/crypto.js';
import { Buffer } from '../buffer.js';

export function randomFillSync<T extends ArrayBufferView>(target: T, offset: number = 0, size?: number): T {
  getRandomValues(bytesOf(target).subarray(offset, size === undefined ? size : offset + size));
  return target;
}

export function randomBytes(size: number, callback?: (error: null, bytes: Buffer) => void): Buffer | undefined {
  const bytes = randomFillSync(Buffer.alloc(size));
  return callback ? void queueMicrotask(() => callback(null, bytes)) : bytes;
}

export function randomInt(first: number, second?: number): number {
  const [least, bound] = second === undefined ? [0, first] : [first, second];
  const range = bound - least;
  if (![least, bound].every(Number.isSafeInteger) || range < 1 || range >= 2 ** 48)
    throw new RangeError('randomInt needs whole numbers, the greater last, that lie less than 2^48 apart');
  for (;;) {
    const drawn = randomFillSync(Buffer.alloc(6)).readUIntBE(0, 6);
    if (drawn < 2 ** 48 - (2 ** 48 % range)) return least + (drawn % range);
  }
}
