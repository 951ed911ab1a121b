// Finds numbers that a logger writes for "no reading", such as -200 or 9999.
import type { Block } from '../../table/block.js';
import { FIRST_INPUT, groupRows, LABEL, numbersAt } from './rows.js';

const FEWEST_REPEATS = 3;
/** With fewer distinct values, a column holds codes, and no code is an outlier. */
const FEWEST_VALUES = 10;
const SMALLEST_MARKER = 99;

/** A whole number that recurs far beyond all the others, or as the only negative one. */
function markerOf(column: Float64Array): number | undefined {
  const values = [...new Set(column.filter((value) => !Number.isNaN(value)).sort())];
  if (values.length < FEWEST_VALUES) return undefined;
  const [low, next] = values;
  const [before, high] = values.slice(-2);
  const apart = [
    ...(next >= 0 || next - low > before - next ? [low].filter((value) => value < 0) : []),
    ...(/^9+$/.test(String(high)) && high - before > before - next ? [high] : []),
  ];
  return apart.find(
    (marker) =>
      Number.isInteger(marker) &&
      Math.abs(marker) >= SMALLEST_MARKER &&
      column.filter((value) => value === marker).length >= FEWEST_REPEATS,
  );
}

/** Each suspect number in a sample of the rows, with the columns that hold it. */
export function findMarkers(
  sample: Block,
  { features, targets }: { features: string[]; targets: string[] },
): { marker: number; names: string[] }[] {
  const labels = numbersAt(sample, LABEL);
  const markers = [
    ...targets.map((_, t) => markerOf(labels.filter((_, i) => i % targets.length === t))),
    ...sample.columns
      .slice(FIRST_INPUT)
      .map((column) => (column.type === 'number' ? markerOf(column.values) : undefined)),
  ];
  const names = [...targets, ...features];
  return [...groupRows(markers.length, (c) => markers[c])].flatMap(([marker, columns]) =>
    marker === undefined ? [] : [{ marker, names: columns.map((c) => names[c]) }],
  );
}
