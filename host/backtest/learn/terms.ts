// Chooses a model's terms from the examples, and fits their weights.
import type { Thresholds } from '../../../common/decision/mass.js';
import { MAX_KINDS, type ModelSettings, type Points } from '../../config/learned.js';
import { along, evidenceOf, isLearnable, MEASURE, Model, numberIn } from '../../judge/learned.js';
import { nameOf } from '../../judge/verdict.js';
import type { Example } from './examples.js';
import { type Row, regress } from './regression.js';

/** A vote, a measure or a kind that was met less often gets no term. */
export const LEAST_SEEN = 20;
/** Of each sort, the most frequent. */
const MAX_CURVES = 48;
const MAX_KINDED = 8;
const KNOTS_AT = [0, 0.25, 0.5, 0.75, 0.9, 0.97, 1];
/** How large each sort of weight is expected to be, in log-odds. A curve is near to straight unless the data bends it. */
const SCALES = { present: 3, slope: 3, bend: 0.5, kind: 1 };

type Feature = (value: number) => number;

/** A term whose weight follows a number. Its features' columns start at `first`. */
interface Curve {
  sort: 'votes' | 'measures';
  name: string;
  knots: number[];
  features: Feature[];
  first: number;
  /** If every example has it: its middle value. The weight there goes into the base rate, so that it reads as 0. */
  usual: number | undefined;
}

function grouped<T>(pairs: Iterable<[string, T]>): [string, T[]][] {
  const groups = new Map<string, T[]>();
  for (const [name, value] of pairs) groups.get(name)?.push(value) ?? groups.set(name, [value]);
  return [...groups]
    .filter(
      ([name, values]) => values.length >= LEAST_SEEN && name !== '__proto__' && name.length > 0 && name.length <= 256,
    )
    .sort(([a, some], [b, others]) => others.length - some.length || (a < b ? -1 : 1));
}

function* votesIn(examples: Example[], fixed: ReadonlySet<string>): Generator<[string, number]> {
  for (const { votes } of examples)
    for (const vote of votes) if (isLearnable(vote) && !fixed.has(vote.plugin)) yield [nameOf(vote), evidenceOf(vote)];
}

function* measuresIn(examples: Example[]): Generator<[string, string]> {
  for (const { measures } of examples) for (const [name, text] of measures) yield [name.slice(MEASURE.length), text];
}

function knotsOf(sorted: Float64Array): number[] {
  const knots = KNOTS_AT.map((share) => Number(sorted[Math.round(share * (sorted.length - 1))]?.toPrecision(3)));
  // A vote past the last knot counts as never met, so rounding must not lower that.
  const [last, most] = [knots.at(-1) as number, sorted.at(-1) as number];
  const top = last >= most ? last : Number((most + Math.abs(most) / 100).toPrecision(3));
  return [...new Set(knots.map((knot) => (knot === last ? top : knot)))];
}

function featuresOf(knots: number[]): Feature[] {
  const ramp =
    (scale: number, from: number, to: number): Feature =>
    (value) =>
      scale * along(value, from, to);
  const bends = knots.slice(1).map((to, at) => ramp(SCALES.bend, knots[at] as number, to));
  const slope = bends.length > 0 ? [ramp(SCALES.slope, knots[0] as number, knots.at(-1) as number)] : [];
  return [() => SCALES.present, ...slope, ...bends];
}

const tidy = (weight: number): number => Math.max(-30, Math.min(30, Math.round(weight * 1000) / 1000)) + 0;

/** The terms that some examples can support, and the columns of their features. */
class Design {
  width: number = 1;
  readonly #curves: Curve[] = [];
  readonly #kinds = new Map<string, Map<string, number>>();

  constructor(examples: Example[], fixed: ReadonlySet<string>) {
    const addCurve = (sort: Curve['sort'], name: string, values: number[]): void => {
      const sorted = Float64Array.from(values).sort();
      const knots = knotsOf(sorted);
      const usual = values.length === examples.length ? sorted[values.length >> 1] : undefined;
      if (sort === 'measures' && knots.length === 1 && usual !== undefined) return;
      const features = featuresOf(knots);
      this.#curves.push({ sort, name, knots, features, first: this.width, usual });
      this.width += features.length;
    };
    for (const [name, values] of grouped(votesIn(examples, fixed)).slice(0, MAX_CURVES))
      addCurve('votes', name, values);
    const measures = grouped(measuresIn(examples));
    const numeric = measures.filter(([, texts]) => texts.every((text) => numberIn(text) !== undefined));
    for (const [name, texts] of numeric.slice(0, MAX_CURVES)) addCurve('measures', name, texts.map(Number));
    for (const [name, texts] of measures.filter((one) => !numeric.includes(one)).slice(0, MAX_KINDED)) {
      const kinds = grouped(texts.map((text) => [text, 0])).filter(([, { length }]) => length < examples.length);
      if (kinds.length > 0)
        this.#kinds.set(name, new Map(kinds.slice(0, MAX_KINDS).map(([kind]) => [kind, this.width++])));
    }
  }

  rowOf({ votes, measures, hostile }: Example): Row {
    const [columns, values] = [[0], [1]];
    const learnable = new Map(votes.filter(isLearnable).map((vote) => [nameOf(vote), evidenceOf(vote)]));
    for (const { sort, name, features, first } of this.#curves) {
      const value = sort === 'votes' ? learnable.get(name) : numberIn(measures.get(MEASURE + name));
      for (const [at, feature] of value === undefined ? [] : features.entries()) {
        const size = feature(value as number);
        if (size !== 0) columns.push(first + at) && values.push(size);
      }
    }
    for (const [name, kinds] of this.#kinds) {
      const column = kinds.get(measures.get(MEASURE + name) ?? '');
      if (column) columns.push(column) && values.push(SCALES.kind);
    }
    const offset = votes.reduce((sum, vote) => sum + evidenceOf(vote), 0);
    return { columns: Uint16Array.from(columns), values: Float32Array.from(values), offset, hostile };
  }

  termsOf(weights: Float64Array): Pick<ModelSettings, 'base' | 'votes' | 'measures' | 'kinds'> {
    const terms = { votes: {} as Record<string, Points>, measures: {} as Record<string, Points> };
    let base = weights[0] as number;
    for (const { sort, name, knots, features, first, usual } of this.#curves) {
      const weightAt = (value: number): number =>
        features.reduce((sum, feature, at) => sum + feature(value) * (weights[first + at] as number), 0);
      const shift = usual === undefined ? 0 : weightAt(usual);
      base += shift;
      terms[sort][name] = knots.map((knot) => [knot, tidy(weightAt(knot) - shift)]);
    }
    const kinds = [...this.#kinds].map(([name, columns]) => [
      name,
      Object.fromEntries([...columns].map(([kind, column]) => [kind, tidy(SCALES.kind * (weights[column] as number))])),
    ]);
    return { base: tidy(base), ...terms, kinds: Object.fromEntries(kinds) };
  }
}

export interface Fitting {
  thresholds: Thresholds;
  /** The refs of plugins whose votes are the operator's own word, and get no term. */
  fixed: ReadonlySet<string>;
  onStep(): void;
}

export function fit(examples: Example[], flagged_only: boolean, { thresholds, fixed, onStep }: Fitting): ModelSettings {
  const design = new Design(examples, fixed);
  const settingsOf = (weights: Float64Array): ModelSettings => ({
    shadow: false,
    flagged_only,
    ...design.termsOf(weights),
  });
  // Where the model will have no say, it has nothing to learn.
  const blank = new Model(settingsOf(new Float64Array(design.width)));
  const own = examples.filter(({ votes }) => blank.floorFor(votes, thresholds) !== undefined);
  return settingsOf(
    regress(
      own.map((example) => design.rowOf(example)),
      design.width,
      onStep,
    ),
  );
}
