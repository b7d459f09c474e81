import { clip } from '../base/text.js';

/** A change that is set aside has a storm of its own, so that it is not lost among those that were made. */
export type StormKind = 'surge' | 'ban' | 'detection' | 'store' | 'list' | 'change' | 'set-aside';

/** Something that has happened, with what it was about. Any of those texts may be a visitor's. */
export interface Signal {
  kind: StormKind;
  count: number;
  about: Record<string, string | undefined>;
}

const MAX_DIFFERENT = 200;
const MAX_TEXT = 160;

/** Gathers signals between two looks. Past a number of different ones, only their count is kept. */
export class Signals {
  readonly #held = new Map<string, Signal>();

  add(kind: StormKind, given: Signal['about']): void {
    const entries = Object.entries(given).map(([name, text]) => [name, text && clip(text, MAX_TEXT)]);
    const named = JSON.stringify([kind, entries]);
    const fits = this.#held.size < MAX_DIFFERENT || this.#held.has(named);
    const key = fits ? named : kind;
    const signal = this.#held.get(key) ?? { kind, count: 0, about: fits ? Object.fromEntries(entries) : {} };
    signal.count++;
    this.#held.set(key, signal);
  }

  take(): Signal[] {
    const all = [...this.#held.values()];
    this.#held.clear();
    return all;
  }
}

/** For each thing that the signals are about, its most frequent text. Of equals, the latest. */
export function leading(signals: Signal[]): Record<string, string> {
  const counts = new Map<string, number>();
  const best: Record<string, { text: string; count: number }> = {};
  for (const { about, count } of signals) {
    for (const [name, text] of Object.entries(about)) {
      if (!text) continue;
      const total = (counts.get(`${name} ${text}`) ?? 0) + count;
      counts.set(`${name} ${text}`, total);
      if (total >= (best[name]?.count ?? 0)) best[name] = { text, count: total };
    }
  }
  return Object.fromEntries(Object.entries(best).map(([name, { text }]) => [name, text]));
}
