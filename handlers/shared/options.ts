import { type Option, option } from 'credence/guest';

/** A config table with a count and the seconds in which it is taken, given their defaults. */
export function limitInWindow(limit: number, window: number): Option<{ limit: number; window: number }> {
  return option.table({
    limit: option.number({ default: limit, min: 1 }),
    window: option.number({ default: window, min: 1 }),
  });
}
