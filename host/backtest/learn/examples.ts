import { getHeapStatistics } from 'node:v8';
import { abstains } from '../../../common/decision/mass.js';
import { CredenceError } from '../../base/errors.js';
import { withCommas } from '../../base/text.js';
import type { Engine } from '../../engine/engine.js';
import { isLearned, MEASURE } from '../../judge/learned.js';
import type { Verdict, Vote } from '../../judge/types.js';
import { weighted } from '../../judge/verdict.js';
import type { Recorded } from '../../record/record.js';
import { type Logged, Reader } from '../replay/reader.js';
import type { Scored } from './quality.js';

const MAX_EVENTS = 2_000_000;
const MAX_HEAP_SHARE = 0.8;
const CHECKED_EVERY = 1000;

/** An event whose outcome is known, as it was judged at its time. */
export interface Example extends Scored {
  time: number;
  /** The detections' votes that did not abstain. */
  votes: Vote[];
  measures: Map<string, string>;
}

function checkRoom(count: number): void {
  if (count % CHECKED_EVERY !== 0) return;
  const { used_heap_size, heap_size_limit } = getHeapStatistics();
  if (count > MAX_EVENTS)
    throw new CredenceError('BAD_LOG', `there are over ${withCommas(MAX_EVENTS)} events. Learn from the latest part`);
  if (used_heap_size > MAX_HEAP_SHARE * heap_size_limit)
    throw new CredenceError(
      'BAD_LOG',
      'the events do not fit in memory. Learn from the latest part, or set NODE_OPTIONS=--max-old-space-size=8192',
    );
}

export class Examples {
  readonly byAction: Map<string, Example[]> = new Map();
  unlabelled: number = 0;
  #count: number = 0;

  add(
    action: string,
    time: number,
    judged: Pick<Verdict | Recorded, 'score' | 'outcome' | 'votes' | 'labels'>,
    hostile: boolean | undefined,
  ): void {
    if (hostile === undefined) return void this.unlabelled++;
    checkRoom(++this.#count);
    const { score, outcome, votes = [], labels } = judged;
    const examples = this.byAction.get(action) ?? [];
    this.byAction.set(action, examples);
    examples.push({
      ...{ time, score, outcome, hostile },
      votes: votes.filter((vote) => !isLearned(vote) && !abstains(weighted(vote))),
      measures: new Map(Object.entries(labels).filter(([name]) => name.startsWith(MEASURE))),
    });
  }

  /**
   * Judges the events of some logs in the order of their times, wherever they stand in the files. No outcome reaches a
   * detection, but for an event's own `report` label, and that only after its verdict.
   */
  async replay(files: string[], engine: Engine, show: (text: () => string) => void): Promise<Reader> {
    // A fixed start, so that events with no time give the same result on every run.
    const reader = new Reader(engine.generation.settings.replay.keys, 0);
    const all: Logged[] = [];
    for await (const { batch } of reader.read(files)) {
      for (const logged of batch) checkRoom(all.push(logged));
      show(() => `reading: ${withCommas(all.length)} events`);
    }
    const total = all.length;
    all.sort((a, b) => a.event.time - b.event.time).reverse();
    for (let logged = all.pop(); logged; logged = all.pop()) {
      const { event, reading } = logged;
      const { report, 'report.earlier': earlier, ...labels } = event.labels ?? {};
      await reader.attempt(logged, async () => {
        await engine.evaluate({ ...event, labels }, (judged, verdict) => {
          this.add(judged.action, event.time, verdict, reading.hostile);
          if (report !== undefined) judged.labels.set('report', String(report));
          if (earlier !== undefined) judged.labels.set('report.earlier', String(earlier));
        });
        await engine.idle();
      });
      show(() => `judging: ${Math.floor(100 * (1 - all.length / total))}% of ${withCommas(total)} events`);
    }
    return reader;
  }
}
