import type { RDD } from '../../../rdd/index.js';
import { groupRows } from '../../linalg/group-rows.js';
import { columnOf, takeVectors } from '../../linalg/rows.js';
import type { LabeledRows } from '../training/labeled-rows.js';
import { type Curve, curveOf, lowerBound, type Pairs, poolTies, poolViolators } from './pools.js';

const RANGE_ROWS = 100_000;
const SAMPLES_PER_RANGE = 50;

/** Which feature predicts which target, and whether the curve rises (1) or falls (-1). */
export interface CurveSpec {
  feature: number;
  target: number;
  sign: number;
}

/** Takes the chosen feature and target out of a block's rows. */
export function pairsOf({ rows, features, labels }: LabeledRows, spec: CurveSpec): Pairs {
  return {
    x: columnOf([features], features.length / rows || 1, spec.feature),
    y: columnOf([labels], labels.length / rows || 1, spec.target),
  };
}

/** Splits pairs at the cuts. Equal feature values go to one range. */
export function splitPairs({ x, y }: Pairs, cuts: Float64Array): [number, Pairs][] {
  return [...groupRows(x.length, (row) => lowerBound(cuts, x[row]))].map(([range, rows]) => [
    range,
    { x: takeVectors(x, 1, rows), y: takeVectors(y, 1, rows) },
  ]);
}

/** Range-partitions the pairs by feature value, with bounds from an evenly spaced sample. */
async function intoRanges(pairs: RDD<Pairs>, rows: number): Promise<RDD<Pairs>> {
  const ranges = Math.ceil(rows / RANGE_ROWS);
  if (ranges === 1) return pairs.coalesce(1);
  const every = RANGE_ROWS / SAMPLES_PER_RANGE;
  const sample = await pairs
    .mapPartitions(function* (blocks) {
      let next = 0;
      for (const { x } of blocks) {
        for (; next < x.length; next += every) yield x[next];
        next -= x.length;
      }
    })
    .collect();
  sample.sort((a, b) => a - b);
  const cuts = Float64Array.from(
    { length: ranges - 1 },
    (_, i) => sample[Math.floor(((i + 1) * sample.length) / ranges)],
  );
  return pairs
    .flatMap((block) => splitPairs(block, cuts))
    .partitionBy(ranges, (range) => range)
    .values();
}

/** Fits one curve. Each task pools one range of the feature, and the driver pools across ranges. */
export async function fitCurve(
  labeledRows: RDD<LabeledRows>,
  rows: number,
  spec: CurveSpec,
): Promise<Curve> {
  const { sign } = spec;
  const ranges = await intoRanges(
    labeledRows.map((block) => pairsOf(block, spec)),
    rows,
  );
  const pooled = ranges.mapPartitions((parts) => [poolViolators([poolTies([...parts])], sign)]);
  return curveOf(poolViolators(await pooled.collect(), sign));
}
