import type { ServerResponse } from 'node:http';
import type { Http2ServerResponse } from 'node:http2';
import { pipeline, type Writable } from 'node:stream';
import { createUnzip } from 'node:zlib';
import { joined } from './headers.js';

const INTERIM_TEXTS: Record<number, string> = { 102: 'Processing', 103: 'Early Hints' };

/** The transfer codings that we undo. Hardly any visitor could. */
export const KNOWN_CODING = /^(?:|(?:x-)?gzip|deflate)$/;

const http2Of = (response: ServerResponse): Http2ServerResponse | undefined =>
  response.req.httpVersionMajor > 1 ? (response as unknown as Http2ServerResponse) : undefined;

/** Passes on a 1xx, unless the visitor speaks HTTP/1.0, or an earlier answer still has its connection. */
export function sendInterim(response: ServerResponse, status: number, list: string[]): void {
  const stream = http2Of(response)?.stream;
  if (stream) return void (stream.destroyed || stream.additionalHeaders({ ...joined(list), ':status': status }));
  if (response.req.httpVersionMinor === 0) return;
  const lines = list.map((part, at) => (at % 2 ? `${part}\r\n` : `${part}: `));
  response.socket?.write(`HTTP/1.1 ${status} ${INTERIM_TEXTS[status] ?? ''}\r\n${lines.join('')}\r\n`, 'latin1');
}

export function sendHead(response: ServerResponse, status: number, statusText: string, list: string[]): void {
  if (http2Of(response)) response.writeHead(status, joined(list));
  else response.writeHead(status, /^[\t\x20-\x7e]*$/.test(statusText) ? statusText : undefined, list);
}

/** Where the origin's body goes. */
export function sinkFor(response: ServerResponse, coding: string): Writable {
  if (!coding) return response;
  const unzip = createUnzip();
  pipeline(unzip, response, () => {});
  return unzip;
}
