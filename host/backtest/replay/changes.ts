import { OUTCOMES, type Outcome } from '../../../common/decision/mass.js';
import { clip, detached } from '../../base/text.js';
import type { Verdict } from '../../judge/types.js';
import { nameOf, pull } from '../../judge/verdict.js';
import type { Judged } from './replay.js';

/** `--out` has every one. */
const LISTED_PER_GROUP = 1000;

export interface Listed {
  file: string;
  line: number;
  client?: string;
  request: string;
  from: Outcome;
  to: Outcome;
}

export interface Group {
  /** The detection whose vote moved most in the direction of the change, or `thresholds` if none did. */
  cause: string;
  count: number;
  stricter: number;
  requests: Listed[];
}

function requestLine({ event: { method = 'GET', url, action } }: Judged): string {
  return detached(clip(url === undefined ? String(action) : `${method} ${url}`, 200));
}

function causeOf(from: Verdict, to: Verdict, direction: number): string {
  const moves = new Map<string, number>();
  for (const [{ votes }, sign] of [
    [from, -1],
    [to, 1],
  ] as const) {
    for (const vote of votes) {
      const name = nameOf(vote);
      moves.set(name, (moves.get(name) ?? 0) + sign * direction * pull(vote));
    }
  }
  const [largest] = [...moves].sort((a, b) => b[1] - a[1]);
  return largest && largest[1] > 1e-9 ? largest[0] : 'thresholds';
}

/** The requests whose outcome differs between two configs. */
export class Changes {
  changed: number = 0;
  readonly #groups = new Map<string, Group>();

  add(judged: Judged, client: string | undefined): void {
    const [from, to] = judged.verdicts as [Verdict, Verdict];
    const direction = Math.sign(OUTCOMES.indexOf(to.outcome) - OUTCOMES.indexOf(from.outcome));
    if (direction === 0) return;
    const cause = causeOf(from, to, direction);
    const group = this.#groups.get(cause) ?? { cause, count: 0, stricter: 0, requests: [] };
    this.#groups.set(cause, group);
    this.changed++;
    if (direction > 0) group.stricter++;
    if (group.count++ >= LISTED_PER_GROUP) return;
    const { file, line } = judged;
    group.requests.push({
      file,
      line,
      client: client && detached(client),
      request: requestLine(judged),
      from: from.outcome,
      to: to.outcome,
    });
  }

  get groups(): Group[] {
    return [...this.#groups.values()].sort((a, b) => b.count - a.count);
  }
}
