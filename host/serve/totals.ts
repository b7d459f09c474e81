import type { Metric } from '../record/metrics.js';
import type { WorkerHandle } from './worker-handle.js';

type Sample = Metric['values'][number];

const keyOf = (name: string, { metricName, labels }: Sample): string => JSON.stringify([name, metricName, labels]);

/** Keeps counters from falling when a worker dies, by going on with what it last reported. */
export class Totals {
  readonly #last = new Map<WorkerHandle, Metric[]>();
  readonly #ofDead = new Map<string, number>();

  note(worker: WorkerHandle, metrics: Metric[]): void {
    this.#last.set(worker, metrics);
  }

  /** Each live worker's metrics, with those of the dead added to the first. */
  read(): Metric[][] {
    for (const [worker, metrics] of this.#last) {
      if (worker.alive) continue;
      this.#last.delete(worker);
      for (const { name, type, values } of metrics)
        for (const sample of type === 'gauge' ? [] : values)
          this.#ofDead.set(keyOf(name, sample), (this.#ofDead.get(keyOf(name, sample)) ?? 0) + sample.value);
    }
    const [first = [], ...others] = this.#last.values();
    const whole = first.map((metric) => ({
      ...metric,
      values: metric.values.map((sample) => ({
        ...sample,
        value: sample.value + (this.#ofDead.get(keyOf(metric.name, sample)) ?? 0),
      })),
    }));
    return [whole, ...others];
  }
}
