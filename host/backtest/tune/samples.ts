import { crc32 } from 'node:zlib';
import { abstains, type Decision } from '../../../common/decision/mass.js';
import { CredenceError } from '../../base/errors.js';
import type { Vote } from '../../judge/types.js';
import { nameOf } from '../../judge/verdict.js';

const MAX_PATTERNS = 20_000;
const HELD_OUT_PERCENT = 30;

/** All the requests that had the same votes. */
export interface Pattern {
  votes: [detection: string, decision: Decision][];
  /** With the abstentions, for Murphy's rule. */
  count: number;
  honest: number;
  hostile: number;
}

const rounded = ({ accepted, restricted }: Decision): Decision => {
  const [a, r] = [Math.floor(accepted * 1000 + 1e-6) / 1000, Math.floor(restricted * 1000 + 1e-6) / 1000];
  return { accepted: a, restricted: r, unknown: Math.max(0, 1 - a - r) };
};

/** A client stays on one side, so that the report is on strangers. */
export const isHeldOut = (client: string): boolean => crc32(client) % 100 < HELD_OUT_PERCENT;

/** Labelled verdicts, split into a part to fit on and a part to report on. */
export class Samples {
  readonly #parts = { fitted: new Map<string, Pattern>(), heldOut: new Map<string, Pattern>() };
  #serial: number = 0;

  add(all: readonly Vote[], count: number, hostile: boolean, client: string | undefined): void {
    const votes = all
      .filter(({ decision }) => !abstains(decision))
      .map((vote): Pattern['votes'][number] => [nameOf(vote), rounded(vote.decision)]);
    const part = isHeldOut(client ?? `request ${this.#serial++}`) ? this.#parts.heldOut : this.#parts.fitted;
    const key = JSON.stringify([votes, count]);
    const pattern = part.get(key) ?? { votes, count, honest: 0, hostile: 0 };
    if (part.set(key, pattern).size > MAX_PATTERNS) {
      throw new CredenceError(
        'BAD_LOG',
        `the traffic has over ${MAX_PATTERNS} different sets of votes. Tune on a part of it`,
      );
    }
    pattern[hostile ? 'hostile' : 'honest']++;
  }

  get fitted(): Pattern[] {
    return [...this.#parts.fitted.values()];
  }

  get heldOut(): Pattern[] {
    return [...this.#parts.heldOut.values()];
  }
}
