import { subscribe } from 'node:diagnostics_channel';
import type { Socket } from 'node:net';
import { MAX_RESPONSE_HEAD_BYTES } from './headers.js';

const CONTROLS = /[\0-\x08\x0b\x0c\x0e-\x1f\x7f]/g;
const INTERIM = /^HTTP\/1\.\d (1(?!01)\d\d)/;

/** The sockets whose next bytes are the head of a response. */
const awaitingHead = new WeakSet<Socket>();
let subscribed = false;

/**
 * undici gives up on two things that real origins send and browsers take: a `100 Continue` that nobody asked for,
 * and a control character in a header. This drops the first, and makes the second a space, before undici reads them.
 */
export function filterHeads(socket: Socket): void {
  if (!subscribed)
    subscribe('undici:client:sendHeaders', (sent) => awaitingHead.add((sent as { socket: Socket }).socket));
  subscribed = true;
  const push = socket.push.bind(socket);
  let held: Buffer | undefined;
  socket.push = (chunk: Buffer | null) => {
    if (chunk === null || !awaitingHead.has(socket)) return push(chunk);
    let rest = held ? Buffer.concat([held, chunk]) : chunk;
    held = undefined;
    for (;;) {
      const end = rest.indexOf('\r\n\r\n');
      // What is no head, or too long a one, is undici's to refuse.
      if (end < 0 && rest.length <= MAX_RESPONSE_HEAD_BYTES && (rest.length === 0 || isHeadStart(rest))) {
        held = rest;
        return true;
      }
      const head = rest.toString('latin1', 0, Math.max(0, end));
      if (head.search(CONTROLS) >= 0) rest.write(withoutControls(head), 'latin1');
      const interim = INTERIM.exec(head)?.[1];
      if (!interim) {
        awaitingHead.delete(socket);
        return push(rest);
      }
      if (interim !== '100') push(rest.subarray(0, end + 4));
      rest = rest.subarray(end + 4);
    }
  };
}

export const withoutControls = (head: string): string => head.replace(CONTROLS, ' ');

/** Whether more bytes could make these a head. */
export function isHeadStart(bytes: Buffer): boolean {
  return 'HTTP/'.startsWith(bytes.toString('latin1', 0, 5)) && !bytes.includes('\n\n');
}
