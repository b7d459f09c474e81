import { createRequire } from 'node:module';
import type { Logger } from 'pino';
import type { Settings } from './config/schema.js';
import { printable } from './text.js';

type Level = 'debug' | 'info' | 'warn' | 'error';

/** Where log lines go. Each write is one line of JSON. */
export interface LogDestination {
  write(line: string): unknown;
}

/** Writes of up to 4 KiB to a pipe are atomic, so that the lines of several workers do not mix. */
const STDERR_OPTIONS = { dest: 2, sync: false, minLength: 2048, maxWrite: 4096, maxLength: 8 << 20 };
const FLUSH_AFTER_MS = 50;
const UNESCAPED_BY_JSON = /[\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/;

let stderr: LogDestination | undefined;

/** Batches lines. When the reader of stderr falls 8 MiB behind, lines are dropped rather than traffic held up. */
function sharedStderr(pino: typeof import('pino')): LogDestination {
  const stream = pino.destination(STDERR_OPTIONS);
  stream.on('error', () => {});
  let timer: NodeJS.Timeout | undefined;
  const flush = (): void => {
    timer = undefined;
    stream.flush();
  };
  return {
    write(line) {
      stream.write(line);
      if (!timer) timer = setTimeout(flush, FLUSH_AFTER_MS).unref();
    },
  };
}

/** Structured logs. The library is loaded with the first line, since most short-lived hosts write none. */
export class Log {
  level: Settings['log']['level'] = 'info';
  readonly #destination: LogDestination | undefined;
  #logger: Logger | undefined;

  constructor(destination?: LogDestination) {
    this.#destination = destination;
  }

  write(level: Level, message: string, details: object = {}): void {
    if (this.level === 'silent' || (level === 'debug' && this.level !== 'debug')) return;
    this.#logger ??= this.#create();
    if (this.#logger.level !== this.level) this.#logger.level = this.level;
    this.#logger[level](details, message);
  }

  #create(): Logger {
    const pino: typeof import('pino') = createRequire(import.meta.url)('pino');
    if (!this.#destination) stderr ??= sharedStderr(pino);
    const destination = this.#destination ?? (stderr as LogDestination);
    return pino(
      { base: undefined, formatters: { level: (level) => ({ level }) } },
      { write: (line) => destination.write(UNESCAPED_BY_JSON.test(line) ? `${printable(line.slice(0, -1))}\n` : line) },
    );
  }
}
