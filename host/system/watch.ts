import { type Stats, statSync } from 'node:fs';
import { stat } from 'node:fs/promises';

export function signature(facts: Stats | undefined): string {
  return facts ? `${facts.ino} ${facts.size} ${facts.mtimeMs} ${facts.ctimeMs}` : 'missing';
}

/** Polls files. Unlike change events, that follows renames and swapped links, and works on network mounts. */
export class FileWatch {
  readonly #seen = new Map<string, string>();
  readonly #pollMs: number;
  #timer: NodeJS.Timeout | undefined;

  constructor(pollMs: number = 250) {
    this.#pollMs = pollMs;
  }

  note(file: string): void {
    try {
      this.#seen.set(file, signature(statSync(file)));
    } catch {
      this.#seen.set(file, signature(undefined));
    }
  }

  /** Calls `onChange` once the files have changed and then stayed the same for one more poll. */
  start(onChange: () => Promise<unknown>): void {
    let changed = false;
    const poll = async (): Promise<void> => {
      let moving = false;
      for (const [file, before] of this.#seen) {
        const now = signature(await stat(file).catch(() => undefined));
        moving ||= now !== before;
        this.#seen.set(file, now);
      }
      if (changed && !moving && this.#timer) await onChange();
      changed = moving;
      this.#timer?.refresh();
    };
    this.#timer = setTimeout(poll, this.#pollMs).unref();
  }

  stop(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }
}
