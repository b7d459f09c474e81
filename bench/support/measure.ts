import type { EventInput } from '../../host/request/types.js';

export interface Options {
  /** The "real" load: a log's requests, or generated ones. */
  real: EventInput[];
  /** A file of domains, the most popular first. */
  popular?: string;
  rounds: number;
  seconds: number;
}

/** One line of the report. `holds` is left out where there is no target. */
export interface Row {
  measure: string;
  result: string;
  target?: string;
  holds?: boolean;
}

export type Section = (options: Options) => Promise<Row[]>;

export function quantile(values: number[], share: number): number {
  return values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(values.length * share))] ?? Number.NaN;
}

/** Runs the sides in turn, round after round, so that drift in the machine falls on all alike. Gives medians. */
export async function interleaved<K extends string>(
  rounds: number,
  sides: Record<K, () => Promise<number>>,
): Promise<Record<K, number>> {
  const samples = Object.entries<() => Promise<number>>(sides).map(([name, run]) => ({
    name,
    run,
    values: [] as number[],
  }));
  // The first round warms up, and is dropped.
  for (let round = 0; round <= rounds; round++) for (const { run, values } of samples) values.push(await run());
  return Object.fromEntries(samples.map(({ name, values }) => [name, quantile(values.slice(1), 0.5)])) as Record<
    K,
    number
  >;
}

/** Microseconds for each call, over `count` calls in a row. */
export async function microseconds(count: number, call: (index: number) => unknown): Promise<number> {
  const start = performance.now();
  for (let index = 0; index < count; index++) await call(index);
  return ((performance.now() - start) * 1000) / count;
}

export const figure = (value: number): string =>
  value.toLocaleString('en-US', { maximumSignificantDigits: value < 1000 ? 3 : 4 });

export function ratio(measure: string, a: number, b: number, unit: string, bound?: '≥' | '≤', target: number = 0): Row {
  const result = `${(a / b).toFixed(2)}× (${figure(a)} against ${figure(b)} ${unit})`;
  if (!bound) return { measure, result };
  return { measure, result, target: `${bound} ${target}×`, holds: bound === '≥' ? a / b >= target : a / b <= target };
}

export const MB = 2 ** 20;

/** A seeded generator (Park and Miller), so that every run has the same input. */
export function seeded(seed: number): () => number {
  let state = seed;
  return () => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  };
}
