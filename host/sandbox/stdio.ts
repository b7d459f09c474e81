import { concatenated } from '../base/bytes.js';
import type { HostCalls } from './task.js';

const LEVELS = { stdout: 'info', stderr: 'warn' } as const;
const MAX_LINES = 256;

/** Gathers what a guest writes to stdout and stderr in one run, since a line may come in many pieces. */
export class Stdio {
  readonly #limit: number;
  #pieces: Map<keyof typeof LEVELS, Uint8Array[]> | undefined;
  #size: number = 0;

  constructor(limit: number) {
    this.#limit = limit;
  }

  write(stream: keyof typeof LEVELS, bytes: Uint8Array): void {
    const piece = bytes.slice(0, this.#limit - this.#size);
    if (piece.length === 0) return;
    this.#size += piece.length;
    this.#pieces ??= new Map();
    this.#pieces.get(stream)?.push(piece) ?? this.#pieces.set(stream, [piece]);
  }

  /** What it has written to stderr in this run. */
  get complaint(): string {
    return new TextDecoder().decode(concatenated(this.#pieces?.get('stderr') ?? []));
  }

  /** Logs each line, and starts anew. */
  flush(host: HostCalls): void {
    if (!this.#pieces) return;
    for (const [stream, pieces] of this.#pieces) {
      const lines = new TextDecoder().decode(concatenated(pieces)).split(/[\r\n]+/, MAX_LINES);
      for (const line of lines) if (line !== '') host.log(LEVELS[stream], line);
    }
    this.#pieces = undefined;
    this.#size = 0;
  }
}
