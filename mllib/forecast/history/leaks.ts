// Finds target leakage: features of which a target is a linear function, such as the parts of a sum.
import type { Block } from '../../../table/blocks.js';
import { statisticsOf } from '../../feature/encoding/statistics.js';
import { choleskySolver } from '../../linalg/cholesky.js';
import { dot } from '../../linalg/dot.js';
import { FIRST_FEATURE, filterRows, numbersAt, targetAt } from './rows.js';

/** An error below this share of the target's deviation is rounding: no forecast is that good. */
const NEGLIGIBLE = 0.01;

/** A column less its mean, and divided by its length, so that its squares add up to 1. */
function standardised(values: Float64Array): {
  mean: number;
  length: number;
  values: Float64Array;
} {
  const { mean, squares } = statisticsOf(values);
  const length = Math.sqrt(squares) || Infinity;
  return { mean, length, values: values.map((value) => (value - mean) / length) };
}

function termText(weight: number, name = ''): string {
  const size = Number(Math.abs(weight).toPrecision(3));
  return `${weight < 0 ? '-' : '+'} ${!name ? size : size === 1 ? name : `${size} * ${name}`}`;
}

/** Equations such as "casual + registered = cnt" that hold on a sample of the rows. */
export function findLeaks(
  sample: Block,
  { features, targets, past }: Record<'features' | 'targets' | 'past', string[]>,
): string[] {
  const inputs = [...features.keys()].filter((f) => {
    const { type, values } = sample.columns[FIRST_FEATURE + f];
    if (type === 'string' || past.includes(features[f])) return false;
    return values.filter(Number.isNaN).length < sample.rows / 2;
  });
  const isComplete = (row: number): boolean =>
    inputs.every((f) => !Number.isNaN(numbersAt(sample, FIRST_FEATURE + f)[row]));
  const rows = filterRows(sample, isComplete);
  if (rows.rows < 2 * inputs.length + 10) return [];
  const xs = inputs.map((f) => standardised(numbersAt(rows, FIRST_FEATURE + f)));
  const productsOf = (values: Float64Array) => Float64Array.from(xs, (x) => dot(x.values, values));
  // The small penalty lets features that repeat each other share their weight.
  const solve = choleskySolver(
    xs.map(({ values }) => productsOf(values)),
    1e-9,
  );
  return targets.flatMap((target, t) => {
    const y = standardised(targetAt(rows, t));
    const shares = solve(productsOf(y.values));
    if (!(1 - dot(shares, productsOf(y.values)) <= NEGLIGIBLE ** 2)) return [];
    const weights = shares.map((share, j) => (share * y.length) / xs[j].length);
    const terms = inputs.flatMap((f, j) =>
      Math.abs(shares[j]) > NEGLIGIBLE ? [termText(weights[j], features[f])] : [],
    );
    const constant = xs.reduce((rest, { mean }, j) => rest - weights[j] * mean, y.mean);
    if (Math.abs(constant) * Math.sqrt(rows.rows) > NEGLIGIBLE * y.length)
      terms.push(termText(constant));
    return [`${terms.join(' ').replace(/^\+ /, '')} = ${target}`];
  });
}
