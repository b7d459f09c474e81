import type { Outcome } from '../../common/decision/mass.js';
import type { Verdict } from './types.js';

/** Counts by upper bound. The last count is for what lies above every bound. */
export class Histogram {
  readonly bounds: readonly number[];
  readonly counts: number[];
  sum: number = 0;

  constructor(bounds: readonly number[]) {
    this.bounds = bounds;
    this.counts = new Array(bounds.length + 1).fill(0);
  }

  observe(value: number): void {
    let at = 0;
    while (value > (this.bounds[at] ?? Infinity)) at++;
    this.counts[at] = (this.counts[at] as number) + 1;
    this.sum += value;
  }
}

export interface DetectionStats {
  plugin: string;
  detection: string;
  /** Times that its triggers fired, whether the cache or the plugin answered. */
  calls: number;
  seconds: number;
  restricting: number;
  accepting: number;
  errors: number;
}

/** Plain counters, cheap enough for every request. The admin door turns them into metrics. */
export class Stats {
  readonly outcomes: Record<Outcome, number> = { trusted: 0, accepted: 0, suspected: 0, restricted: 0 };
  readonly score: Histogram = new Histogram([0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1]);
  readonly conflict: Histogram = new Histogram([0, 0.1, 0.25, 0.5, 1, 2, 5]);
  readonly seconds: Histogram = new Histogram([
    1e-5, 2.5e-5, 5e-5, 1e-4, 2.5e-4, 5e-4, 1e-3, 2.5e-3, 0.01, 0.05, 0.25, 1,
  ]);
  readonly detections: Map<string, DetectionStats> = new Map();
  /** By an exclusion's id. */
  readonly exclusionUses: Map<string, number> = new Map();
  /** Requests whose body or client a proxy's setting, or ours, kept from us. */
  readonly blind = { body: 0, client: 0, response: 0 };
  readonly learnedShadow = { compared: 0, disagreements: 0 };
  readonly llmCalls = { answered: 0, failed: 0, skipped: 0 };
  readonly events = {
    blocked: 0,
    banned: 0,
    malformed: 0,
    overloaded: 0,
    relayed: 0,
    feedbackDropped: 0,
    recordsDropped: 0,
    recordsThinned: 0,
  };
  /** By ref: the version that is live, and its detections' counts when it went live. */
  readonly since: Map<string, { sha256: string; before: DetectionStats[] }> = new Map();

  detection(plugin: string, detection: string): DetectionStats {
    const key = `${plugin}/${detection}`;
    const stats = this.detections.get(key) ?? {
      plugin,
      detection,
      calls: 0,
      seconds: 0,
      restricting: 0,
      accepting: 0,
      errors: 0,
    };
    this.detections.set(key, stats);
    return stats;
  }

  verdict({ outcome, blocked, score, conflict }: Verdict, milliseconds: number): void {
    this.outcomes[outcome]++;
    if (blocked) this.events.blocked++;
    this.score.observe(score);
    // Total conflict is infinite, which would spoil the sum for good.
    this.conflict.observe(Math.min(conflict, 50));
    this.seconds.observe(milliseconds / 1000);
  }
}
