import { choleskySolver } from '../../linalg/cholesky.js';
import { type Moments, meanProduct } from '../../linalg/moments.js';
import { realSpread } from '../../linalg/spread.js';

/** The options of a linear model that the solvers read. */
export interface Penalty {
  regParam: number;
  elasticNetParam: number;
  fitIntercept: boolean;
  standardization: boolean;
  maxIter: number;
}

/** The fit for one target. The coefficients are in the features' own units. */
export interface LinearFit {
  coefficients: Float64Array;
  intercept: number;
  converged: boolean;
}

/** Added to a unit diagonal, so that collinear columns can be factorised and share their weight. */
const DAMPING = 1e-11;
const REFINEMENTS = 20;
/** The solvers stop when a residual, or a step, is below this share of the label's size. */
const RESIDUAL_TOLERANCE = 1e-15;
const STEP_TOLERANCE = 1e-11;

type Solver = (right: Float64Array, size: number) => { weights: Float64Array; converged: boolean };

/** Solves by Cholesky with damping, and removes the damping's bias by iterative refinement. */
function directSolver(matrix: Float64Array[]): Solver {
  const solve = choleskySolver(matrix, DAMPING);
  return (right, size) => {
    const weights = new Float64Array(right.length);
    let step = solve(right);
    let rounds = 0;
    for (let converged = false; !converged && rounds < REFINEMENTS; rounds++) {
      for (let i = 0; i < step.length; i++) weights[i] += step[i];
      // The damped matrix times the step is the residual, so only the damping's part is left.
      const residual = step.map((value) => DAMPING * value);
      converged = residual.every((value) => Math.abs(value) <= RESIDUAL_TOLERANCE * size);
      step = solve(residual);
    }
    // Where collinear columns cancel, rounding leaves a step that never shrinks. Every round added
    // that step to the weights, so it is subtracted as often.
    for (let i = 0; i < step.length; i++) weights[i] -= rounds * step[i];
    return { weights, converged: true };
  };
}

/** Coordinate descent with soft thresholds, on a matrix with a unit diagonal. */
function descentSolver(matrix: Float64Array[], thresholds: number[], maxIter: number): Solver {
  return (right, size) => {
    const weights = right.map(() => 0);
    const residual = right.slice();
    for (let sweep = 0; sweep < maxIter; sweep++) {
      let moved = 0;
      for (let i = 0; i < weights.length; i++) {
        const unpenalized = weights[i] + residual[i];
        const next =
          Math.abs(unpenalized) > thresholds[i]
            ? unpenalized - Math.sign(unpenalized) * thresholds[i]
            : 0;
        const step = next - weights[i];
        if (step === 0) continue;
        weights[i] = next;
        const row = matrix[i];
        for (let j = 0; j < row.length; j++) residual[j] -= step * row[j];
        moved = Math.max(moved, Math.abs(step));
      }
      if (moved <= STEP_TOLERANCE * size) return { weights, converged: true };
    }
    return { weights, converged: false };
  };
}

/** Fits each target, given the moments of `width` features followed by the labels. */
export function solveElasticNet(
  moments: Moments,
  width: number,
  { regParam, elasticNetParam, fitIntercept, standardization, maxIter }: Penalty,
): LinearFit[] {
  const product = (i: number, j: number): number => meanProduct(moments, i, j, fitIntercept);
  const used = [...Array(width).keys()].filter(
    (i) => realSpread(Math.sqrt(product(i, i)), moments.mean[i]) > 0,
  );
  const units = used.map((i) => (standardization ? Math.sqrt(meanProduct(moments, i, i)) : 1));
  const ridge = regParam * (1 - elasticNetParam);
  const norms = used.map((i, a) => Math.sqrt(product(i, i) + ridge * units[a] ** 2));
  const matrix = used.map((i, a) => {
    const row = new Float64Array(used.length);
    for (let b = 0; b < row.length; b++) {
      row[b] = a === b ? 1 : product(i, used[b]) / (norms[a] * norms[b]);
    }
    return row;
  });
  const lasso = regParam * elasticNetParam;
  const thresholds = units.map((unit, a) => (lasso * unit) / norms[a]);
  const solve =
    lasso > 0 || used.length === 0
      ? descentSolver(matrix, thresholds, maxIter)
      : directSolver(matrix);

  return Array.from(moments.mean.subarray(width), (mean, target) => {
    const label = width + target;
    const right = Float64Array.from(used, (i, a) => product(i, label) / norms[a]);
    const { weights, converged } = solve(right, Math.sqrt(product(label, label)));
    const coefficients = new Float64Array(width);
    for (const [a, i] of used.entries()) coefficients[i] = weights[a] / norms[a];
    const centre = coefficients.reduce((sum, weight, i) => sum + weight * moments.mean[i], 0);
    return { coefficients, intercept: fitIntercept ? mean - centre : 0, converged };
  });
}
