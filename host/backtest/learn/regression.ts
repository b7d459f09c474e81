import { logistic } from '../../judge/learned.js';

/** One example. Its features are mostly 0, so it lists the others by column. Column 0 is the intercept's. */
export interface Row {
  columns: Uint16Array;
  values: Float32Array;
  /** Log-odds that it has before any weight. */
  offset: number;
  hostile: boolean;
}

const MAX_STEPS = 50;
const SETTLED = 1e-5;
/** The intercept is as good as free. */
const INTERCEPT_PENALTY = 1e-3;

const penaltyOf = (column: number): number => (column === 0 ? INTERCEPT_PENALTY : 1);

function logOddsOf({ columns, values, offset }: Row, weights: Float64Array): number {
  return columns.reduce((sum, column, at) => sum + (weights[column] as number) * (values[at] as number), offset);
}

function lossOf(rows: Row[], weights: Float64Array): number {
  let loss = weights.reduce((sum, weight, column) => sum + (penaltyOf(column) * weight ** 2) / 2, 0);
  for (const row of rows) {
    const wrong = logOddsOf(row, weights) * (row.hostile ? -1 : 1);
    loss += Math.max(0, wrong) + Math.log1p(Math.exp(-Math.abs(wrong)));
  }
  return loss;
}

function addTo(numbers: Float64Array, at: number, amount: number): void {
  numbers[at] = (numbers[at] as number) + amount;
}

/** Gaussian elimination, in place. The matrix is positive definite, so it needs no pivots. */
function solve(matrix: Float64Array[], right: Float64Array): Float64Array {
  for (const [at, pivot] of matrix.entries()) {
    for (const [other, row] of matrix.entries()) {
      const factor = other === at ? 0 : (row[at] as number) / (pivot[at] as number);
      if (factor === 0) continue;
      for (let column = at; column < row.length; column++) addTo(row, column, -factor * (pivot[column] as number));
      addTo(right, other, -factor * (right[at] as number));
    }
  }
  return right.map((value, at) => value / (matrix[at]?.[at] as number));
}

function newtonStep(rows: Row[], weights: Float64Array): Float64Array {
  const slope = weights.map((weight, column) => penaltyOf(column) * weight);
  const curvature = Array.from(weights, (_, column) => weights.map((_, at) => (at === column ? penaltyOf(at) : 0)));
  for (const row of rows) {
    const { columns, values } = row;
    const chance = logistic(logOddsOf(row, weights));
    for (let at = 0; at < columns.length; at++) {
      const [column, value] = [columns[at] as number, values[at] as number];
      const [line, scale] = [curvature[column] as Float64Array, value * chance * (1 - chance)];
      addTo(slope, column, value * (chance - Number(row.hostile)));
      for (let other = 0; other < columns.length; other++)
        addTo(line, columns[other] as number, scale * (values[other] as number));
    }
  }
  return solve(curvature, slope);
}

/**
 * Logistic regression by Newton's method. Each weight is drawn towards 0 as by a standard normal prior, so a feature's
 * scale says how much it may matter.
 */
export function regress(rows: Row[], width: number, onStep: () => void): Float64Array {
  let weights = new Float64Array(width);
  let loss = lossOf(rows, weights);
  for (let count = 0; count < MAX_STEPS; count++) {
    onStep();
    const [step, from, before] = [newtonStep(rows, weights), weights, loss];
    // Far from the answer a whole step may overshoot.
    for (let size = 1; size > SETTLED; size /= 2) {
      weights = from.map((weight, column) => weight - size * (step[column] as number));
      loss = lossOf(rows, weights);
      if (loss <= before) break;
    }
    if (before - loss < SETTLED) break;
  }
  return weights;
}
