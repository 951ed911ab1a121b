// The rows that `npm start` clusters, as a matrix file that every system can read.
import { plantBlocks } from '#mllib/forecast/simulate/plants.js';
import type { MatrixFile } from './files.js';
import { cachedFile } from './generate.js';

/** The training window of `npm start`: 30 days. */
export const WINDOW_HOURS = 30 * 24;
/** Six features, and then the power. */
const WIDTH = 7;
/** The time and the plant come first in a simulated block, and are not features. */
const FIRST_FEATURE = 2;

function simulatedValues(rows: number): Float64Array {
  const plants = Math.ceil(rows / WINDOW_HOURS);
  const values = new Float64Array(plants * WINDOW_HOURS * WIDTH);
  let at = 0;
  for (let plant = 0; plant < plants; plant++) {
    for (const block of plantBlocks([plant], WINDOW_HOURS, 0)) {
      const columns = block.columns.slice(FIRST_FEATURE) as { values: Float64Array }[];
      for (let row = 0; row < block.rows; row++)
        for (const column of columns) values[at++] = column.values[row];
    }
  }
  return values.subarray(0, rows * WIDTH);
}

function scaleColumn(values: Float64Array, column: number): void {
  let [low, high] = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];
  for (let at = column; at < values.length; at += WIDTH) {
    low = Math.min(low, values[at]);
    high = Math.max(high, values[at]);
  }
  for (let at = column; at < values.length; at += WIDTH)
    values[at] = (values[at] - low) / (high - low);
}

/** The first rows of `simulatePlants` over 30 days, with each column scaled to [0, 1]. */
export function plantsFile(rows: number): MatrixFile {
  const path = cachedFile(`plants-${rows}x${WIDTH}.f64`, () => {
    const values = simulatedValues(rows);
    for (let column = 0; column < WIDTH; column++) scaleColumn(values, column);
    return [values];
  });
  return { path, rows, width: WIDTH };
}
