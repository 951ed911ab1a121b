// Minimises a smooth convex function plus an L1 penalty by L-BFGS (Liu and Nocedal, 1989). The
// penalty is handled one orthant at a time, as in OWL-QN (Andrew and Gao, 2007).
import { dot } from './dot.js';
import { addScaled } from './rows.js';

/** A smooth function's value and gradient at one point. */
export interface Evaluation {
  value: number;
  gradient: Float64Array;
}

/** When to stop, and the L1 penalty on each coordinate. */
export interface LbfgsSettings {
  lasso: Float64Array;
  /** The largest slope, in any coordinate, that counts as flat. */
  tol: number;
  maxIter: number;
}

/** A point, and the latest steps, from which the curvature there is estimated. */
export interface Start {
  point: Float64Array;
  pairs: Pair[];
}

/** Where the search ended. A search of a similar function may start from it. */
export interface Minimum extends Start {
  iterations: number;
  converged: boolean;
}

/** A step, and the change of the gradient along it. */
type Pair = [step: Float64Array, change: Float64Array];

/** An evaluation is a pass over the data, so a long memory costs little beside it. */
const MEMORY = 100;
const SUFFICIENT_DECREASE = 1e-4;
const MAX_BACKTRACKS = 50;
/** A rise of the value by this share may be rounding error. */
const ROUNDING = 1e-10;

/** The slope of the penalised function. At 0 it is that of the side which descends, if one does. */
function slopeAt(point: Float64Array, gradient: Float64Array, lasso: Float64Array): Float64Array {
  return gradient.map((slope, i) =>
    point[i] !== 0
      ? slope + Math.sign(point[i]) * lasso[i]
      : Math.sign(slope) * Math.max(0, Math.abs(slope) - lasso[i]),
  );
}

/** The two-loop recursion: minus the slope, times the inverse Hessian that the pairs imply. */
function directionOf(slope: Float64Array, given: Pair[]): Float64Array {
  const pairs = given.filter(([step, change]) => dot(step, change) > 0);
  const direction = slope.map((value) => -value);
  const curvatures = pairs.map(([step, change]) => dot(step, change));
  const shares: number[] = [];
  for (let i = pairs.length - 1; i >= 0; i--) {
    shares[i] = dot(pairs[i][0], direction) / curvatures[i];
    addScaled(direction, pairs[i][1], -shares[i]);
  }
  const last = pairs.at(-1);
  const scale = last ? dot(...last) / dot(last[1], last[1]) : 1;
  for (let i = 0; i < direction.length; i++) direction[i] *= scale;
  for (const [i, [step, change]] of pairs.entries()) {
    addScaled(direction, step, shares[i] - dot(change, direction) / curvatures[i]);
  }
  return direction;
}

/** Descends from `start`. Each iteration evaluates the function once, unless its step is too long. */
export async function minimize(
  evaluate: (point: Float64Array) => Promise<Evaluation>,
  start: Start,
  { lasso, tol, maxIter }: LbfgsSettings,
): Promise<Minimum> {
  const visit = async (point: Float64Array): Promise<Evaluation & { point: Float64Array }> => {
    const { value, gradient } = await evaluate(point);
    return { point, gradient, value: value + dot(point.map(Math.abs), lasso) };
  };
  let here = await visit(start.point);
  const pairs = [...start.pairs];
  for (let iterations = 0; ; iterations++) {
    const { point, gradient, value } = here;
    const slope = slopeAt(point, gradient, lasso);
    const converged = slope.every((own) => Math.abs(own) <= tol);
    if (converged || iterations === maxIter) return { point, pairs, iterations, converged };

    // The coordinates that the penalty holds at 0 take no part in the estimate of the curvature.
    const isHeld = (i: number): boolean => lasso[i] > 0 && point[i] === 0 && slope[i] === 0;
    const free = (values: Float64Array): Float64Array => values.map((x, i) => (isHeld(i) ? 0 : x));
    const direction = directionOf(
      slope,
      lasso.some((_, i) => isHeld(i)) ? pairs.map(([s, y]) => [free(s), free(y)]) : pairs,
    );
    const orthant = point.map((x, i) => (lasso[i] > 0 ? Math.sign(x || -slope[i]) : 0));
    for (let tries = 0; here.point === point; tries++) {
      if (tries === MAX_BACKTRACKS) return { point, pairs, iterations, converged };
      const next = point.map((x, i) => {
        const moved = x + direction[i] / 2 ** tries;
        return moved * orthant[i] < 0 ? 0 : moved;
      });
      const step = next.map((x, i) => x - point[i]);
      const descent = dot(slope, step);
      if (!(descent < 0)) continue;
      const there = await visit(next);
      const change = there.gradient.map((own, i) => own - gradient[i]);
      // Near the minimum, rounding hides the fall of the value, and the gradients show it instead:
      // the approximate Wolfe condition of Hager and Zhang (2005).
      const hasFallen =
        there.value <= value + SUFFICIENT_DECREASE * descent ||
        (there.value <= value * (1 + ROUNDING) &&
          descent + dot(change, step) / 2 <= SUFFICIENT_DECREASE * descent);
      if (!hasFallen) continue;
      if (pairs.push([step, change]) > MEMORY) pairs.shift();
      here = there;
    }
  }
}
