// Against rapid resets, Node gives up a connection after 1,000 of them, and the requests on their way to it fail.
// Envoy's ext_proc resets the stream of nearly every request.
import type { Socket } from 'node:net';
import { Duplex } from 'node:stream';

const [major = 0, minor = 0] = process.versions.node.split('.').map(Number);
/** Whether Node has the options `streamResetBurst` and `streamResetRate`. */
export const CAN_ALLOW_RESETS: boolean = major > 22 || (major === 22 && minor >= 10);

const RETIRE_AFTER_RESETS = 700;
const PREFACE_BYTES = 24;
const FRAME_HEADER_BYTES = 9;
const RST_STREAM = 3;
/** A GOAWAY with no error and the highest last stream. It asks for no new streams, and refuses none (RFC 9113 section 6.8). */
const NOTICE = Buffer.from('0000080700000000007fffffff00000000', 'hex');

/** Gives a function that takes a client's bytes in order, and says how many streams it has reset so far. */
function resetCounter(): (chunk: Buffer) => number {
  const header = Buffer.alloc(FRAME_HEADER_BYTES);
  let [toSkip, filled, resets] = [PREFACE_BYTES, 0, 0];
  return (chunk) => {
    let at = toSkip;
    while (at < chunk.length) {
      header[filled++] = chunk[at++] as number;
      if (filled < FRAME_HEADER_BYTES) continue;
      if (header[3] === RST_STREAM) resets++;
      at += header.readUIntBE(0, 3);
      filled = 0;
    }
    toSkip = at - chunk.length;
    return resets;
  };
}

/**
 * For a Node without those options: has the client move to a new connection in good time. Node's own GOAWAY would drop
 * the streams that are on their way, so this one is put between Node's writes, each of which ends with a whole frame.
 */
export function retiringInTime(socket: Socket): Duplex {
  const count = resetCounter();
  let [resets, isTold] = [0, false];
  const wrapped = new Duplex({
    read: () => void socket.resume(),
    writev(writes, done) {
      const chunks = writes.map(({ chunk }) => chunk as Buffer);
      if (!isTold && resets >= RETIRE_AFTER_RESETS) {
        chunks.push(NOTICE);
        isTold = true;
      }
      socket.write(Buffer.concat(chunks), done);
    },
    final: (done) => void socket.end(done),
    destroy(error, done) {
      socket.destroy();
      done(error);
    },
  });
  socket.on('data', (chunk: Buffer) => {
    resets = count(chunk);
    if (!wrapped.push(chunk)) socket.pause();
  });
  socket.on('end', () => wrapped.push(null)).on('close', () => wrapped.destroy());
  return wrapped;
}
