// Reads an origin's answers with llhttp, the parser of Node and undici, which alone decides where one ends.
import { bytes as llhttpBytes } from '#llhttp';
import { isHeadStart, withoutControls } from '../head-filter.js';
import { MAX_RESPONSE_HEAD_BYTES } from '../headers.js';

/** The most that `read` takes at a time, and room for a head. */
export const READ_BYTES = MAX_RESPONSE_HEAD_BYTES;
const RESPONSE = 2;
const [GO_ON, NO_BODY, STOP] = [0, 1, -1];
const END_OF_HEAD = Buffer.from('\r\n\r\n');

interface Llhttp {
  memory: WebAssembly.Memory;
  malloc(size: number): number;
  llhttp_alloc(type: number): number;
  llhttp_free(parser: number): void;
  llhttp_execute(parser: number, at: number, length: number): number;
  llhttp_finish(parser: number): number;
  llhttp_errno_name(code: number): number;
}

export interface ParsedHead {
  status: number;
  statusText: string;
  headers: string[];
  keepsAlive: boolean;
}

/** What one read has brought. */
export interface Parsed {
  /** Any interim heads, and then the final one. */
  heads: ParsedHead[];
  /** A copy, without any framing. */
  body: Buffer | undefined;
  /** With `surplus`, more bytes follow the answer, and its connection is of no more use. */
  end: 'clean' | 'surplus' | undefined;
  /** What is wrong with the bytes after those. */
  fault: string | undefined;
}

/** What llhttp's callbacks note, during one call to it. They run no other code, so no call begins within another. */
const noted = {
  /** The text of the head that is being read. Outside a head, names and values are trailers, and are dropped. */
  text: '',
  head: undefined as ParsedHead | undefined,
  skipsBody: false,
  /** Where each piece of the body starts and ends. */
  pieces: [] as number[],
  isComplete: false,
};

const textAt = (at: number, length: number): string => noted.text.slice(at - input, at - input + length);

const callbacks = {
  wasm_on_url: () => STOP,
  wasm_on_message_begin: () => (noted.isComplete ? STOP : GO_ON),
  wasm_on_status(_: number, at: number, length: number): number {
    if (noted.head) noted.head.statusText = textAt(at, length);
    return GO_ON;
  },
  wasm_on_header_field(_: number, at: number, length: number): number {
    noted.head?.headers.push(textAt(at, length), '');
    return GO_ON;
  },
  wasm_on_header_value(_: number, at: number, length: number): number {
    const headers = noted.head?.headers;
    if (headers) headers[headers.length - 1] += textAt(at, length);
    return GO_ON;
  },
  wasm_on_headers_complete(_: number, status: number, _upgrade: number, keepsAlive: number): number {
    // No request of the relay's asks for an upgrade.
    if (!noted.head || status === 101 || status < 100) return STOP;
    noted.head.status = status;
    noted.head.keepsAlive = keepsAlive === 1;
    return noted.skipsBody || status < 200 ? NO_BODY : GO_ON;
  },
  wasm_on_body(_: number, at: number, length: number): number {
    noted.pieces.push(at - input, at - input + length);
    return GO_ON;
  },
  wasm_on_message_complete(): number {
    noted.isComplete = true;
    return GO_ON;
  },
};

const llhttp = new WebAssembly.Instance(new WebAssembly.Module(llhttpBytes), { env: callbacks })
  .exports as unknown as Llhttp;
const input: number = llhttp.malloc(READ_BYTES);
let memory = Buffer.from(llhttp.memory.buffer);

function nameOf(code: number): string {
  const at = llhttp.llhttp_errno_name(code);
  return memory.toString('latin1', at, memory.indexOf(0, at));
}

function copyOfPieces(bytes: Buffer, pieces: number[]): Buffer | undefined {
  let length = 0;
  for (let i = 0; i < pieces.length; i += 2) length += (pieces[i + 1] as number) - (pieces[i] as number);
  if (length === 0) return undefined;
  const body = Buffer.allocUnsafe(length);
  for (let i = 0, at = 0; i < pieces.length; i += 2) at += bytes.copy(body, at, pieces[i], pieces[i + 1]);
  return body;
}

/** The answers on one connection, one at a time. After a fault or a surplus, only `free` may be called. */
export class AnswerParser {
  readonly #parser: number = llhttp.llhttp_alloc(RESPONSE);
  /** The start of a head whose end has yet to come. */
  #held: Buffer | undefined;
  #isInBody: boolean = false;

  constructor() {
    // Growing detaches the old buffer.
    if (memory.length === 0) memory = Buffer.from(llhttp.memory.buffer);
  }

  /** Keeps no hold on the bytes. The answer to a HEAD request has no body, whatever it says. */
  read(bytes: Buffer, isForHead: boolean): Parsed {
    const parsed: Parsed = { heads: [], body: undefined, end: undefined, fault: undefined };
    let rest = this.#held ? Buffer.concat([this.#held, bytes]) : bytes;
    this.#held = undefined;
    while (rest.length > 0 && !parsed.end && !parsed.fault) {
      rest = rest.subarray(this.#isInBody ? this.#readBody(rest, parsed) : this.#readHead(rest, isForHead, parsed));
    }
    if (parsed.end && rest.length > 0) parsed.end = 'surplus';
    return parsed;
  }

  /** Whether the end of the connection completes the answer. */
  endsAtClose(): boolean {
    noted.isComplete = false;
    return this.#isInBody && llhttp.llhttp_finish(this.#parser) === 0 && noted.isComplete;
  }

  free(): void {
    llhttp.llhttp_free(this.#parser);
  }

  /** A head is parsed only once it is whole, so that no name or value comes in pieces. Returns how many bytes it took. */
  #readHead(bytes: Buffer, isForHead: boolean, parsed: Parsed): number {
    // Some servers end a body with a line break that they have not counted.
    let blank = 0;
    while (bytes[blank] === 0x0d || bytes[blank] === 0x0a) blank++;
    if (blank > 0) return blank;
    const end = bytes.indexOf(END_OF_HEAD);
    const length = end < 0 ? bytes.length : end + END_OF_HEAD.length;
    if (length > MAX_RESPONSE_HEAD_BYTES) parsed.fault = 'UND_ERR_HEADERS_OVERFLOW';
    else if (end < 0 && !isHeadStart(bytes)) parsed.fault = 'HPE_INVALID_CONSTANT';
    else if (end < 0) this.#held = Buffer.from(bytes);
    if (end < 0 || parsed.fault) return length;

    const head: ParsedHead = { status: 0, statusText: '', headers: [], keepsAlive: false };
    noted.text = withoutControls(bytes.toString('latin1', 0, length));
    noted.skipsBody = isForHead;
    const code = this.#execute(memory.write(noted.text, input, 'latin1'), head);
    if (code !== 0 || head.status === 0) parsed.fault = code === 0 ? 'HPE_INVALID_STATUS' : nameOf(code);
    else parsed.heads.push(head);
    if (parsed.fault || head.status < 200) return length;
    if (noted.isComplete) parsed.end = 'clean';
    else this.#isInBody = true;
    return length;
  }

  #readBody(bytes: Buffer, parsed: Parsed): number {
    // What follows a head is all from this read, and so fits.
    const code = this.#execute(bytes.copy(memory, input, 0, Math.min(bytes.length, READ_BYTES)), undefined);
    parsed.body = copyOfPieces(bytes, noted.pieces);
    this.#isInBody = !noted.isComplete;
    if (noted.isComplete) parsed.end = code === 0 ? 'clean' : 'surplus';
    else if (code !== 0) parsed.fault = nameOf(code);
    return bytes.length;
  }

  #execute(length: number, head: ParsedHead | undefined): number {
    noted.head = head;
    noted.pieces = [];
    noted.isComplete = false;
    return llhttp.llhttp_execute(this.#parser, input, length);
  }
}
