import { CredenceError } from '../base/errors.js';
import type { Judge } from './judge.js';

/** The judge behind each host that a caller holds. */
export const judges: WeakMap<object, Judge> = new WeakMap();

export function judgeOf(host: object): Judge {
  const judge = judges.get(host);
  if (!judge) throw new CredenceError('BAD_ARGUMENT', 'this needs a host. Pass what `await createHost(...)` returns');
  return judge;
}
