/**
 * A time limit on input. Timers run before sockets are read, so after a stall of our own the input may be waiting there.
 * It gets its turn first.
 */
export function setInputTimeout(giveUp: () => void, milliseconds: number): NodeJS.Timeout {
  return setTimeout(() => setImmediate(giveUp), milliseconds);
}
