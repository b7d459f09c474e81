import { fstatSync, writeSync } from 'node:fs';
import { createRequire } from 'node:module';
import type { Logger as Pino } from 'pino';
import type { Level, Logger } from '../base/logger.js';
import { printable } from '../base/text.js';
import type { Settings } from '../config/schema.js';

/** Where log lines go. Each write is one line of JSON. */
export interface LogDestination {
  write(line: string): unknown;
}

/** Writes of up to 4 KiB to a pipe are atomic, so that the lines of several workers do not mix. */
const PIPE_BATCH = 3800;
const FILE_BATCH = 65_536;
const MAX_WAITING_LINES = 64;
const MAX_WAITING_BYTES = 8 << 20;
const FLUSH_AFTER_MS = 50;
const UNESCAPED_BY_JSON = /[\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/;

/** Loaded with the first line, since most short-lived hosts write none. */
const loadPino = (): typeof import('pino') => createRequire(import.meta.url)('pino');

const safe = (line: string): string => (UNESCAPED_BY_JSON.test(line) ? `${printable(line.slice(0, -1))}\n` : line);
const verdictLine = (time: number, summary: object): string =>
  `{"level":"info","time":${time},"msg":"verdict",${JSON.stringify(summary).slice(1)}\n`;

/** Batches lines. When the reader of stderr falls 8 MiB behind, lines are dropped rather than traffic held up. */
class Stderr implements LogDestination {
  // A file never blocks for long, and writing to it here costs less than handing each batch to another thread.
  readonly #isFile = fstatSync(2).isFile();
  readonly #size = this.#isFile ? FILE_BATCH : PIPE_BATCH;
  readonly #stream = loadPino().destination({
    dest: 2,
    sync: this.#isFile,
    maxWrite: this.#size,
    maxLength: MAX_WAITING_BYTES,
  });
  readonly #timer = setTimeout(() => this.#flush((text) => this.#stream.write(text)), FLUSH_AFTER_MS).unref();
  readonly #waiting: (string | [time: number, summary: object])[] = [];

  constructor() {
    this.#stream.on('error', () => {});
    process.prependOnceListener('exit', () => {
      try {
        this.#stream.flushSync();
        this.#flush((text) => writeSync(2, text));
      } catch {
        // There is nowhere left to say so.
      }
    });
  }

  write(line: string | [time: number, summary: object]): void {
    const count = this.#waiting.push(line);
    if (count === 1) this.#timer.refresh();
    if (count === MAX_WAITING_LINES) this.#flush((text) => this.#stream.write(text));
  }

  #flush(send: (text: string) => unknown): void {
    let batch = '';
    for (const entry of this.#waiting.splice(0)) {
      const line = typeof entry === 'string' ? entry : safe(verdictLine(...entry));
      if (batch && batch.length + line.length > this.#size) {
        send(batch);
        batch = '';
      }
      batch += line;
    }
    if (batch) send(batch);
  }
}

let stderr: Stderr | undefined;

function sharedStderr(): Stderr {
  stderr ??= new Stderr();
  return stderr;
}

/** Structured logs, a line of JSON each. */
export class Log implements Logger {
  level: Settings['log']['level'] = 'info';
  readonly #destination: LogDestination | undefined;
  #logger: Pino | undefined;

  constructor(destination?: LogDestination) {
    this.#destination = destination;
  }

  write(level: Level, message: string, details: object = {}): void {
    if (this.level === 'silent' || (level === 'debug' && this.level !== 'debug')) return;
    this.#logger ??= loadPino()(
      { base: undefined, formatters: { level: (name) => ({ level: name }) } },
      { write: (line) => this.#emit(line) },
    );
    if (this.#logger.level !== this.level) this.#logger.level = this.level;
    this.#logger[level](details, message);
  }

  /**
   * The line that `write` would give at the level info. There is one for each request, so those for
   * stderr are formatted many at a time, which is quicker.
   */
  verdict(summary: object): void {
    if (this.level !== 'info' && this.level !== 'debug') return;
    if (this.#destination) this.#emit(verdictLine(Date.now(), summary));
    else sharedStderr().write([Date.now(), summary]);
  }

  #emit(line: string): void {
    (this.#destination ?? sharedStderr()).write(safe(line));
  }
}
