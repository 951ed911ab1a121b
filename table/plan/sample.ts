// `sample` and `randomSplit`. Both choose rows by position, so every request must see the same rows
// in the same order.
import { inspect } from 'node:util';
import { UsageError } from '../../rdd/internal/common.js';
import { type SampleRange, sampleRows } from '../exec/sample.js';
import { apply, type Plan, project, stepAfter } from './plan.js';

/** A join chooses its strategy, and so its order of rows, by the size of the columns that it reads. */
function mayReorder(root: Plan): boolean {
  const plans = new Set([root]);
  for (const plan of plans) for (const input of plan.inputs) plans.add(input);
  return [...plans].some(({ maySpill }) => maySpill);
}

function rangePlan(verb: string, input: Plan, range: SampleRange): Plan {
  const { from, to, seed } = range;
  if (!Number.isFinite(seed)) {
    throw new UsageError(`The seed of ${verb} must be a number, not ${inspect(seed)}.`);
  }
  const everyColumn = mayReorder(input) ? [...input.schema.keys()] : undefined;
  return {
    ...stepAfter(input),
    bytes: input.bytes && input.bytes * (to - from),
    execute({ columns }) {
      const held = everyColumn ?? columns;
      return {
        // A filter that skipped rows would move the others to new positions.
        requests: [{ columns: held, filters: [] }],
        description: `${verb} from ${from} to ${to}, seed ${seed}`,
        build: ([rdd]) => apply(verb, project(rdd, held, columns), sampleRows, range),
      };
    },
  };
}

/** Keeps each row with the probability `fraction`. */
export function samplePlan(input: Plan, fraction: number, seed: number): Plan {
  if (!(typeof fraction === 'number' && fraction >= 0 && fraction <= 1)) {
    throw new UsageError(`sample takes a fraction from 0 to 1, not ${inspect(fraction)}.`);
  }
  return rangePlan('sample', input, { from: 0, to: fraction, seed });
}

/** One step for each weight. Their ranges adjoin, so each row falls into exactly one. */
export function splitPlans(input: Plan, weights: readonly number[], seed: number): Plan[] {
  const isValid = Array.isArray(weights) && weights.every((w) => Number.isFinite(w) && w >= 0);
  const total = isValid ? weights.reduce((sum, weight) => sum + weight, 0) : 0;
  if (!(total > 0 && total < Infinity)) {
    throw new UsageError(
      `randomSplit takes a list of weights of at least 0, not all 0, and got ${inspect(weights)}.`,
    );
  }
  let before = 0;
  return weights.map((weight) => {
    const from = before / total;
    before += weight;
    return rangePlan('randomSplit', input, { from, to: before / total, seed });
  });
}
