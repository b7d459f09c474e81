import { type Signal, Signals } from '../alerts/signals.js';
import type { Exchange } from '../judge/exchange.js';
import type { Verdict } from '../judge/types.js';
import { nameOf, pull } from '../judge/verdict.js';
import { pathOf } from '../record/summary.js';

/** What a worker has to say to alerts. */
export interface WorkerHealth {
  storeProblem?: string;
  recordsDropped: number;
  lists: { ref: string; error?: string }[];
}

export class EngineSignals extends Signals {
  #recordsDropped: number = 0;

  noteVerdict({ event, voting }: Exchange, { outcome }: Verdict): void {
    if (voting.cast.size === 0) return;
    const votes = [...voting.cast.values()];
    for (const vote of votes) if (vote.error) this.add('detection', { detection: nameOf(vote), error: vote.error });
    if (outcome !== 'restricted') return;
    const strongest = votes.reduce((best, vote) => (pull(vote) > pull(best) ? vote : best));
    this.add('surge', { client: event.ip, detection: nameOf(strongest), path: pathOf(event) });
  }

  /** While the store fails, so does every stateful detection, which is the same news. */
  takeWith({ storeProblem, recordsDropped, lists }: WorkerHealth): Signal[] {
    const error =
      storeProblem ?? (recordsDropped > this.#recordsDropped ? 'verdicts could not be recorded' : undefined);
    this.#recordsDropped = recordsDropped;
    if (error) this.add('store', { error });
    for (const { ref, error } of lists) if (error) this.add('list', { list: ref, error });
    return this.take().filter(({ kind }) => kind !== 'detection' || !storeProblem);
  }
}
