import type { Socket } from 'node:net';

/** Up to here, one write of one text costs less than a write of several pieces. */
const MAX_JOINED_BYTES = 16_384;

/** Writes bytes between two texts in Latin-1, with one system call. Returns whether the socket takes more. */
export function writeJoined(socket: Socket, before: string, bytes: Buffer | null, after: string): boolean {
  if (!bytes || bytes.length <= MAX_JOINED_BYTES)
    return socket.write(before + (bytes?.toString('latin1') ?? '') + after, 'latin1');
  socket.cork();
  if (before) socket.write(before, 'latin1');
  socket.write(bytes);
  if (after) socket.write(after, 'latin1');
  socket.uncork();
  return !socket.writableNeedDrain;
}
