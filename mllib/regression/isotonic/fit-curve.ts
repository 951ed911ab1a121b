import type { RDD } from '../../../rdd/index.js';
import type { Examples } from '../examples.js';
import { rowsByKey } from '../series.js';
import { type Curve, curveOf, lowerBound, type Pairs, poolTies, poolViolators } from './pools.js';

const RANGE_ROWS = 100_000;
const SAMPLES_PER_RANGE = 50;

/** Which feature predicts which target, and whether the curve rises (1) or falls (-1). */
export interface Pairing {
  feature: number;
  target: number;
  sign: number;
}

export function pairsOf({ rows, features, labels }: Examples, pairing: Pairing): Pairs {
  const [x, y] = [new Float64Array(rows), new Float64Array(rows)];
  const [width, targets] = [features.length / rows, labels.length / rows];
  for (let row = 0; row < rows; row++) {
    x[row] = features[row * width + pairing.feature];
    y[row] = labels[row * targets + pairing.target];
  }
  return { x, y };
}

/** Splits pairs at the cuts. Equal feature values go to one range. */
export function splitPairs({ x, y }: Pairs, cuts: readonly number[]): [number, Pairs][] {
  return rowsByKey(x.length, (row) => lowerBound(cuts, x[row])).map(([range, rows]) => [
    range,
    { x: Float64Array.from(rows, (row) => x[row]), y: Float64Array.from(rows, (row) => y[row]) },
  ]);
}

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
  const cuts = Array.from(
    { length: ranges - 1 },
    (_, i) => sample[Math.floor(((i + 1) * sample.length) / ranges)],
  );
  return pairs
    .flatMap((block) => splitPairs(block, cuts))
    .partitionBy(ranges, (range) => range)
    .values();
}

/** Each task pools one range of the feature, and the driver pools across their borders. */
export async function fitCurve(
  examples: RDD<Examples>,
  rows: number,
  pairing: Pairing,
): Promise<Curve> {
  const { sign } = pairing;
  const ranges = await intoRanges(
    examples.map((block) => pairsOf(block, pairing)),
    rows,
  );
  const pooled = ranges.mapPartitions((parts) => [poolViolators([poolTies([...parts])], sign)]);
  return curveOf(poolViolators(await pooled.collect(), sign));
}
