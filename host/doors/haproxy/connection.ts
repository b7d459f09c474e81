import type { Socket } from 'node:net';
import { messageOf } from '../../base/errors.js';
import {
  ackFrame,
  controlFrame,
  FRAME,
  type Frame,
  LENGTH_BYTES,
  type Reader,
  readFrame,
  type Values,
} from './frames.js';

/** Room for the largest head and the largest body that we inspect. */
const MAX_FRAME_BYTES = 5 << 20;
const MAX_HELLO_BYTES = 4096;
const MIN_FRAME_BYTES = 256;
/** With this many unanswered, we read no more. */
const MAX_UNDER_WAY = 256;
const STATUS = { normal: 0, invalid: 4 };
const LINGER_MS = 1000;

export interface Agent {
  /** Gives the variables for one notification, in at most so many bytes. It must not reject. */
  answer(messages: Reader, maxBytes: number): Promise<Values>;
  onFault(message: string): void;
}

/** One connection from HAProxy. Notifications are answered as their verdicts come, in any order. */
export class Connection {
  readonly #socket: Socket;
  readonly #agent: Agent;
  /** As agreed in the greeting. */
  #maxFrameBytes: number | undefined;
  /** The length of the frame whose bytes are still coming. */
  #due: number | undefined;
  #underWay: number = 0;
  #isDraining: boolean = false;

  constructor(socket: Socket, agent: Agent) {
    this.#socket = socket;
    this.#agent = agent;
    const pump = (): void => this.#pump();
    socket.on('readable', pump).on('drain', pump);
    socket.on('error', () => socket.destroy());
  }

  /** Says goodbye as soon as nothing is unanswered. */
  drain(): void {
    this.#isDraining = true;
    this.#pump();
  }

  #pump(): void {
    const socket = this.#socket;
    try {
      while (this.#underWay < MAX_UNDER_WAY && socket.writable && !socket.writableNeedDrain) {
        const bytes = this.#nextFrame();
        if (!bytes) break;
        this.#take(readFrame(bytes));
      }
      if (this.#isDraining && this.#underWay === 0 && this.#due === undefined)
        this.#disconnect(STATUS.normal, 'stopping');
    } catch (error) {
      this.#agent.onFault(messageOf(error));
      this.#disconnect(STATUS.invalid, messageOf(error));
    }
  }

  #nextFrame(): Buffer | undefined {
    // At the stream's end, `read` gives whatever is left.
    const exactly = (length: number): Buffer | undefined => {
      const bytes: Buffer | null = this.#socket.read(length);
      return bytes?.length === length ? bytes : undefined;
    };
    this.#due ??= exactly(LENGTH_BYTES)?.readUInt32BE();
    if (this.#due === undefined) return undefined;
    if (this.#due === 0 || this.#due > (this.#maxFrameBytes ?? MAX_HELLO_BYTES))
      throw new Error("a frame is empty or too large. Only HAProxy's SPOE filter speaks to this port");
    const bytes = exactly(this.#due);
    if (bytes) this.#due = undefined;
    return bytes;
  }

  #take({ type, ids, payload }: Frame): void {
    if (this.#maxFrameBytes === undefined) this.#greet(type, payload);
    else if (type === FRAME.disconnect) this.#disconnect(STATUS.normal, 'normal');
    else if (type === FRAME.notify) {
      this.#underWay++;
      this.#agent.answer(payload, this.#maxFrameBytes).then((variables) => {
        this.#underWay--;
        if (this.#socket.writable) this.#socket.write(ackFrame(ids, variables));
        this.#pump();
      });
    }
  }

  #greet(type: number, payload: Reader): void {
    const hello = type === FRAME.hello ? payload.pairs() : undefined;
    const offered = Number(hello?.get('max-frame-size'));
    if (!/\b2\.\d/.test(String(hello?.get('supported-versions'))) || !(offered >= MIN_FRAME_BYTES))
      throw new Error('the first frame is no greeting in SPOP 2');
    this.#maxFrameBytes = Math.min(offered, MAX_FRAME_BYTES);
    const terms = { version: '2.0', 'max-frame-size': this.#maxFrameBytes, capabilities: 'pipelining' };
    this.#socket.write(controlFrame(FRAME.agentHello, terms));
    if (hello?.get('healthcheck')) this.#socket.end();
  }

  #disconnect(status: number, message: string): void {
    if (!this.#socket.writable) return;
    this.#socket.end(controlFrame(FRAME.agentDisconnect, { 'status-code': status, message }));
    setTimeout(() => this.#socket.destroy(), LINGER_MS).unref();
  }
}
