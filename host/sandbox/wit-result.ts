import { messageOf } from '../base/errors.js';
import { running } from './compiled.js';

export type WitResult<T> = { tag: 'ok'; val: T } | { tag: 'err'; val: string };

/** Work that the host does for a guest, as the contract's `result`. A limit that is met goes through the guest. */
export function asWitResult<T>(work: () => T, explain: (error: unknown) => string = messageOf): WitResult<T> {
  try {
    return { tag: 'ok', val: work() };
  } catch (error) {
    if (running.meter?.met) throw error;
    return { tag: 'err', val: explain(error).toWellFormed() };
  }
}
