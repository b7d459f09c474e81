const LARGE_BYTES = 2 ** 20;
const RETURNED_BYTES = 33 * 2 ** 20;

/**
 * glibc keeps a freed block of up to 32 MiB for itself, and swaps would leave it with hundreds of megabytes. So what is large
 * goes in a block above that size, which returns to the system. The block's unused part takes no memory.
 */
export function allocate(length: number): Buffer {
  return Buffer.from(new ArrayBuffer(length < LARGE_BYTES ? length : Math.max(length, RETURNED_BYTES)), 0, length);
}
