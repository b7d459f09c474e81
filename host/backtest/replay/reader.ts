import { CredenceError, messageOf } from '../../base/errors.js';
import type { LogKeys } from '../../config/schema.js';
import type { EventInput } from '../../request/types.js';
import { type Input, openInput } from '../../system/input.js';
import type { Reading } from '../logs/entry.js';
import { type Numbered, readLog } from '../logs/read.js';

const PLACES_KEPT = 20;
const MAX_REASONS = 100;

/** Lines that have something in common, and the first few of them. */
export interface Remark {
  reason: string;
  count: number;
  lines: { file: string; line: number }[];
}

/** One request of a log. */
export interface Logged {
  file: string;
  line: number;
  event: EventInput & { time: number };
  reading: Exclude<Reading, string>;
  /** Whether the log gave its time. */
  isTimed: boolean;
}

export function remark(remarks: Remark[], reason: string, file: string, line: number): void {
  const key =
    remarks.length >= MAX_REASONS && !remarks.some((entry) => entry.reason === reason) ? 'other reasons' : reason;
  const entry =
    remarks.find((known) => known.reason === key) ??
    (remarks[remarks.push({ reason: key, count: 0, lines: [] }) - 1] as Remark);
  if (entry.count++ < PLACES_KEPT) entry.lines.push({ file, line });
}

/** Reads the requests of logs, gives each a time, and keeps count of the lines that were of no use. */
export class Reader {
  readonly skips: Remark[] = [];
  untimed: number = 0;
  readonly #keys: LogKeys | undefined;
  #clock: number;

  constructor(keys: LogKeys | undefined, start: number) {
    this.#keys = keys;
    this.#clock = start;
  }

  get skipped(): number {
    return this.skips.reduce((sum, { count }) => sum + count, 0);
  }

  async *read(files: string[]): AsyncGenerator<{ file: string; input: Input; batch: Iterable<Logged> }> {
    for (const file of files) {
      const input = await openInput(file);
      for await (const lines of readLog(input.text, this.#keys))
        yield { file, input, batch: this.#requestsIn(file, lines) };
    }
  }

  /** Returns whether the request could be judged. One that is not valid is a skipped line. */
  async attempt({ file, line }: Logged, judge: () => Promise<void>): Promise<boolean> {
    try {
      await judge();
      return true;
    } catch (error) {
      if (
        !(error instanceof CredenceError || error instanceof TypeError) ||
        (error as CredenceError).code === 'BAD_LOG'
      )
        throw error;
      remark(this.skips, messageOf(error), file, line);
      return false;
    }
  }

  *#requestsIn(file: string, lines: Numbered[]): Generator<Logged> {
    for (const { line, reading } of lines) {
      if (typeof reading === 'string') remark(this.skips, reading, file, line);
      else yield { file, line, reading, ...this.#timed(reading.event) };
    }
  }

  /** A record with no time follows straight on the one before. */
  #timed(event: EventInput): Pick<Logged, 'event' | 'isTimed'> {
    const isTimed = event.time !== undefined;
    if (isTimed) this.#clock = event.time as number;
    else this.untimed++;
    return { event: Object.assign(event, { time: this.#clock }), isTimed };
  }
}
