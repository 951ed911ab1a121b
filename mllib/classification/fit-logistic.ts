// Minimises the penalised log loss, with one job for each evaluation. The solver sees features of
// mean 0 and variance 1, whatever their units, so that one tolerance serves all data.
import type { RDD } from '../../rdd/index.js';
import { type Examples, logisticGradient } from '../kernels/logistic.js';
import { dot } from '../linalg/dot.js';
import { type Evaluation, minimize, type Start } from '../linalg/lbfgs.js';
import { addInto, meanOf, rowAt } from '../linalg/rows.js';
import { priorMargins } from '../linalg/softmax.js';
import { realSpread } from '../linalg/spread.js';
import type { Penalty } from '../regression/linear/elastic-net.js';
import { type ExampleSummary, leadingShare } from './examples.js';

/** The coefficients and the intercept of each margin, in the features' own units. */
export interface LogisticFit {
  coefficients: Float64Array[];
  intercepts: number[];
  iterations: number;
  converged: boolean;
  /** Whether the fit proves that no finite coefficients are the best. */
  isSeparable: boolean;
}

/**
 * A large table is first fitted on this share of each block, which brings the solver near the minimum
 * and teaches it the curvature. That needs enough rows for each coefficient, and sets only the start.
 */
const WARM_UP = { share: 1 / 16, rowsPerCoefficient: 1000, tol: 1e-5, maxIter: 30 };

/** Up to this many gradient values, summing on the driver is quicker than a shuffle. */
const DRIVER_VALUES = 2 ** 17;

/** Fits two classes with one margin, and more with one for each. */
export async function fitLogistic(
  examples: RDD<Examples>,
  { rows, statistics, classWeights, lightest }: ExampleSummary,
  options: Penalty & { tol: number },
): Promise<LogisticFit> {
  const { regParam, elasticNetParam, fitIntercept, standardization } = options;
  const { rows: weight, positions } = statistics;
  const width = positions.length;
  const origin = Float64Array.from(positions, ({ mean }) => (fitIntercept ? mean : 0));
  const spreads = positions.map(({ squares, mean }) =>
    realSpread(Math.sqrt(squares / weight), mean),
  );
  const priors = priorMargins(classWeights);
  /** A value for each of the solver's coordinates: a margin's features, and then its intercept. */
  const each = (ofFeature: (j: number) => number, ofIntercept: (k: number) => number) =>
    Float64Array.from({ length: priors.length * (width + 1) }, (_, i) =>
      i % (width + 1) < width
        ? ofFeature(i % (width + 1))
        : ofIntercept(Math.floor(i / (width + 1))),
    );
  const unitOf = (j: number): number => (standardization ? spreads[j] : 1);
  const ridge = regParam * (1 - elasticNetParam);
  // The penalty's curvature counts too, or it would dwarf the loss of a feature in small units.
  const scaleOf = (j: number): number => {
    const size = Math.hypot(spreads[j], positions[j].mean - origin[j]);
    return size > 0 ? 1 / Math.hypot(size, Math.sqrt(ridge) * unitOf(j)) : 0;
  };
  const scales = each(scaleOf, () => Number(fitIntercept));
  const units = each(
    (j) => unitOf(j) * scaleOf(j),
    () => 0,
  );

  const depth = scales.length * examples.getNumPartitions() > DRIVER_VALUES ? 2 : 1;
  let loss = Infinity;
  const evaluate = async (share: number, point: Float64Array): Promise<Evaluation> => {
    const coefficients = point.map((x, i) => x * scales[i]);
    const sums = await examples
      .map((own) => logisticGradient(leadingShare(own, share), origin, coefficients))
      .treeReduce(addInto, depth);
    loss = sums[point.length];
    const pull = point.map((x, i) => ridge * units[i] ** 2 * x);
    return {
      value: loss / (share * weight) + dot(pull, point) / 2,
      gradient: pull.map((own, i) => own + (sums[i] * scales[i]) / (share * weight)),
    };
  };
  const lasso = units.map((unit) => regParam * elasticNetParam * unit);
  let start: Start = {
    point: each(
      () => 0,
      (k) => (fitIntercept ? priors[k] : 0),
    ),
    pairs: [],
  };
  const hasChoice = classWeights.length > 1;
  if (hasChoice && WARM_UP.share * rows >= WARM_UP.rowsPerCoefficient * lasso.length) {
    start = await minimize((point) => evaluate(WARM_UP.share, point), start, { ...WARM_UP, lasso });
  }
  const { point, iterations, converged } = hasChoice
    ? await minimize((own) => evaluate(1, own), start, { ...options, lasso })
    : { ...start, iterations: 0, converged: true };

  const scaled = point.map((x, i) => x * scales[i] + 0);
  const lines = priors.map((_, k) => rowAt(scaled, width + 1, k));
  const intercepts = Float64Array.from(lines, (line) => line[width] - dot(origin, line));
  // Adding one number to every class's intercept changes no probability, so they sum to 0.
  const shared = lines.length > 1 ? meanOf(intercepts) : 0;
  return {
    coefficients: lines.map((line) => line.slice(0, width)),
    intercepts: Array.from(intercepts, (intercept) => intercept - shared),
    iterations,
    converged,
    // One misclassified row would add at least this much loss, so below it there is none.
    isSeparable: regParam === 0 && loss < lightest * Math.LN2,
  };
}
