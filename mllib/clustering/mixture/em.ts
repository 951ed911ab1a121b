import { noRows } from '../../core/numeric-columns.js';
import { addExpectations, sumsSize } from '../../kernels/mixture.js';
import { addInto, rowAt, splitRows } from '../../linalg/rows.js';
import type { RowMatrix } from '../common/row-matrix.js';
import { assignRows } from '../kmeans/centre-stats.js';
import { initKMeansParallel } from '../kmeans/kmeans-parallel.js';
import { lloyd } from '../kmeans/lloyd.js';
import { choleskyOf, type GaussianComponent, packMixture } from './components.js';

/** The options of `GaussianMixture` that the fit itself needs. */
export interface MixtureSettings {
  k: number;
  seed: number;
  maxIter: number;
  tol: number;
  regCovar: number;
}

/** Keeps a component that has lost all its rows from dividing by zero, as in scikit-learn. */
const MIN_ROWS = 10 * Number.EPSILON;

async function expectation(
  points: RowMatrix,
  components: readonly GaussianComponent[],
  withSums = true,
): Promise<{ rows: number; logLikelihood: number; sums: Float64Array }> {
  const mixture = packMixture(components);
  const totals = await points.blocks.treeAggregate(
    new Float64Array(2 + (withSums ? mixture.k * sumsSize(mixture.width) ** 2 : 0)) as Float64Array,
    (total, rows) => addExpectations(total, rows, mixture),
    addInto,
  );
  if (totals[0] === 0) throw noRows('GaussianMixture');
  return { rows: totals[0], logLikelihood: totals[1], sums: totals.subarray(2) };
}

/**
 * Adds `regCovar` to the diagonal, and more if rounding leaves the matrix not positive definite.
 */
function regularised(covariance: number[][], regCovar: number): number[][] {
  for (let share = 0; ; share = share * 10 || 1e-13) {
    const candidate = covariance.map((row, i) =>
      row.with(i, Math.max(0, row[i]) + regCovar + share * (Math.max(0, row[i]) || 1)),
    );
    if (choleskyOf(candidate)) return candidate;
  }
}

function maximisation(
  components: readonly GaussianComponent[],
  sums: Float64Array,
  regCovar: number,
): GaussianComponent[] {
  const width = components[0].mean.length;
  const size = sumsSize(width);
  const counted = components.map(({ mean }, j) => {
    const products = rowAt(sums, size * size, j);
    const rows = products[width * size + width] + MIN_ROWS;
    const moment = (a: number, b: number): number =>
      products[Math.max(a, b) * size + Math.min(a, b)] / rows;
    const shift = mean.map((_, c) => moment(width, c));
    const covariance = shift.map((x, a) => shift.map((y, b) => moment(a, b) - x * y));
    return {
      weight: rows,
      mean: mean.map((value, c) => value + shift[c]),
      covariance: regularised(covariance, regCovar),
    };
  });
  const total = counted.reduce((sum, { weight }) => sum + weight, 0);
  return counted.map((component) => ({ ...component, weight: component.weight / total }));
}

/** Runs k-means, and returns the Gaussian of each of its clusters. */
export async function startFromKMeans(
  points: RowMatrix,
  { k, seed, regCovar }: MixtureSettings,
): Promise<GaussianComponent[]> {
  const start = await assignRows(
    points,
    await initKMeansParallel('GaussianMixture', points, k, seed),
  );
  const { stats } = await lloyd(points, start, { maxIter: 10, tol: 0.01 });
  // Components this narrow give each row wholly to its nearest centre.
  const variance = Math.max(1e-300, (1e-12 * stats.cost) / stats.rows || 1e-200);
  const narrow = splitRows(stats.centres, points.width).map((mean) => ({
    weight: 1,
    mean,
    covariance: mean.map((_, a) => mean.map((_, b) => (a === b ? variance : 0))),
  }));
  return maximisation(narrow, (await expectation(points, narrow)).sums, regCovar);
}

/** Runs expectation-maximisation. The log-likelihood is that of the final components. */
export async function fitMixture(
  points: RowMatrix,
  start: readonly GaussianComponent[],
  { maxIter, tol, regCovar }: MixtureSettings,
): Promise<{ components: GaussianComponent[]; logLikelihood: number; iterations: number }> {
  let components = [...start];
  let before = -Infinity;
  for (let iterations = 0; ; iterations++) {
    const last = iterations === maxIter;
    const { rows, logLikelihood, sums } = await expectation(points, components, !last);
    if (last || Math.abs(logLikelihood - before) < tol * rows) {
      return { components, logLikelihood, iterations };
    }
    before = logLikelihood;
    components = maximisation(components, sums, regCovar);
  }
}
