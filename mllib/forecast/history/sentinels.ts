// Finds sentinel values: numbers that a logger writes for "no reading", such as -200 or 9999.

import type { Block } from '../../../table/blocks.js';
import { groupRows } from '../../linalg/group-rows.js';
import { FIRST_FEATURE, targetAt } from './rows.js';

const MIN_REPEATS = 3;
/** A column with fewer distinct values probably holds codes, and no code is an outlier. */
const MIN_DISTINCT_VALUES = 10;
const MIN_MAGNITUDE = 99;

/** A repeated whole number that lies far beyond all other values, or is the only negative one. */
function sentinelOf(column: Float64Array): number | undefined {
  const values = [...new Set(column.filter((value) => !Number.isNaN(value)).sort())];
  if (values.length < MIN_DISTINCT_VALUES) return undefined;
  const [low, next] = values;
  const [before, high] = values.slice(-2);
  const apart = [
    ...(next >= 0 || next - low > before - next ? [low].filter((value) => value < 0) : []),
    ...(/^9+$/.test(String(high)) && high - before > before - next ? [high] : []),
  ];
  return apart.find(
    (sentinel) =>
      Number.isInteger(sentinel) &&
      Math.abs(sentinel) >= MIN_MAGNITUDE &&
      column.filter((value) => value === sentinel).length >= MIN_REPEATS,
  );
}

/** Each suspect number in a sample of the rows, with the columns that hold it. */
export function findSentinels(
  sample: Block,
  { features, targets }: { features: string[]; targets: string[] },
): { sentinel: number; names: string[] }[] {
  const sentinels = [
    ...targets.map((_, t) => sentinelOf(targetAt(sample, t))),
    ...sample.columns
      .slice(FIRST_FEATURE)
      .map((column) => (column.type === 'number' ? sentinelOf(column.values) : undefined)),
  ];
  const names = [...targets, ...features];
  return [...groupRows(sentinels.length, (c) => sentinels[c])].flatMap(([sentinel, columns]) =>
    sentinel === undefined ? [] : [{ sentinel, names: columns.map((c) => names[c]) }],
  );
}
