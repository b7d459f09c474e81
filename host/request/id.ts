const RANDOM_DIGITS = 14;
const HEX = new TextEncoder().encode('0123456789abcdef');
const bytes = new Uint8Array(RANDOM_DIGITS * 512);
let digits = '';
let used = 0;
let clock = { time: 0, prefix: '' };

/** 26 hexadecimal digits: the time in milliseconds, so that ids sort by age, and then 56 random bits. */
export function newId(): string {
  const time = Date.now();
  if (time !== clock.time) clock = { time, prefix: idPrefix(time) };
  if (used === digits.length) {
    digits = new TextDecoder().decode(crypto.getRandomValues(bytes).map((byte) => HEX[byte & 15] as number));
    used = 0;
  }
  used += RANDOM_DIGITS;
  // Two short slices are copies. One long slice would keep the whole pool alive.
  return clock.prefix + digits.slice(used - RANDOM_DIGITS, used - 7) + digits.slice(used - 7, used);
}

/** Sorts before every id made at or after this time. */
export function idPrefix(time: number): string {
  return Math.max(0, Math.floor(time)).toString(16).padStart(12, '0');
}
