import { detached } from '../base/text.js';

const MAX_KEY_LENGTH = 4096;
const GENERATION_CHARACTERS = 1 << 18;
/** One miss in this many is stored. What repeats soon gets in, and what never does costs little. */
const ADMIT_ONE_IN = 7;

/** Remembers a pure function's results for the texts that keep coming, in bounded memory. */
export function memoize<T extends object | boolean | string>(compute: (text: string) => T): (text: string) => T {
  let [young, old] = [new Map<string, T>(), new Map<string, T>()];
  let size = 0;
  return (text) => {
    if (text.length > MAX_KEY_LENGTH) return compute(text);
    const known = young.get(text);
    if (known !== undefined) return known;
    const value = old.get(text) ?? compute(text);
    if (Math.random() * ADMIT_ONE_IN >= 1) return value;
    young.set(detached(text), value);
    size += text.length + 64;
    if (size > GENERATION_CHARACTERS) [young, old, size] = [new Map(), young, 0];
    return value;
  };
}
