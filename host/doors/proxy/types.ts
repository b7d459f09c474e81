import type { Duplex, Readable } from 'node:stream';
import type { Maybe } from '../../base/maybe.js';
import type { Exchange } from '../../judge/exchange.js';
import type { BodySource } from '../../request/body.js';
import type { Head } from '../../request/head.js';
import type { Page } from '../answers/page.js';

/** A request as the origin is to get it. All lists of headers here have names and values in turn. */
export interface Outgoing {
  method: string;
  path: string;
  headers: string[];
  body: Buffer | Readable | null;
  upgrade: string | undefined;
  servername: string;
}

/** Takes the origin's answer as it comes. This is undici's handler. After a false, nothing more is read until `resume`. */
export interface Receiver {
  onConnect(abort: (error?: Error) => void): void;
  onHeaders(status: number, headers: Buffer[] | string[], resume: () => void, statusText: string): boolean;
  onData(chunk: Buffer): boolean;
  onComplete(): void;
  onError(error: NodeJS.ErrnoException): void;
}

export interface Sender {
  dispatch(request: Outgoing, receiver: Receiver): unknown;
}

/** The ways to one origin. */
export interface Senders {
  /** Shared connections, for any request. */
  pool: Sender;
  /** The relay's shared connections, for a request whose body is whole. */
  relayed: Sender;
  /** A new connection, for the requests that undici cannot send. */
  fresh: Sender;
  /** The connection that belongs to this visitor's, if that has ever carried NTLM or Negotiate. */
  signedIn(visitor: NodeJS.EventEmitter, client: string, authorization: string | undefined): Sender | undefined;
}

export interface AnswerHead {
  status: number;
  statusText: string;
  headers: string[];
  /** Whether the headers give the body's length. */
  isSized: boolean;
  /** Whether it has no body, whatever they say. */
  isEmpty: boolean;
}

/** Where the body of an answer goes. */
export interface Sink {
  /** After a false, wait for `drain`. An empty chunk sends the head. */
  write(chunk: Buffer): boolean;
  end(last: Buffer): unknown;
  once(event: 'drain', listener: () => void): unknown;
}

/** One request of a visitor, and the way back to them. */
export interface Visit {
  readonly head: Head;
  readonly rawHeaders: string[];
  /** Undefined if the request has no body. */
  readonly body: BodySource | undefined;
  readonly isGone: boolean;
  /** Called if the visitor leaves. */
  onGone: (() => void) | undefined;
  /** Chooses how the request and its body go to the origin. */
  route(origin: Senders, exchange: Exchange): Maybe<{ sender: Sender } & Pick<Outgoing, 'body' | 'upgrade'>>;
  sendInterim(status: number, headers: string[]): void;
  sendHead(head: AnswerHead): Sink;
  /** Sends our own answer, or cuts the visitor off if the origin's has begun. */
  sendPage(page: Page): void;
  /** Joins the two connections after a 101. */
  tunnel(origin: Duplex, headers: string[]): void;
  destroy(): void;
}
