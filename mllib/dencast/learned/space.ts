// The learned space: encoded inputs as coordinates, each multiplied by its scale.
import type { Encoding } from '../../feature/inputs/encoding.js';
import type { Points } from '../../feature/inputs/points.js';
import { uniformAt } from '../../linalg/random.js';

/** A category takes at most this many axes: one for each level, or else random coordinates. */
const CATEGORY_AXES = 8;

/** One coordinate, and the encoded column that it is read from. */
export interface Axis {
  column: number;
  /** For a category of few levels, the code at which this coordinate is not 0. */
  level?: number;
  /** For a category of many levels, the stream of random numbers that places each code. */
  stream?: number;
}

/** How encoded rows become vectors. Euclidean distance between those is the learned metric. */
export interface LearnedSpace {
  encoding: Encoding;
  axes: Axis[];
  /** One for each name in `encoding.scales`. */
  scales: Float64Array;
}

/** The space before learning, in which every scale is 1. */
export function unscaledSpace(encoding: Encoding): LearnedSpace {
  const axes = encoding.columns.flatMap(({ kind, input }, column): Axis[] => {
    if (kind === 'clock') return [];
    if (kind !== 'category') return [{ column }];
    const seen = encoding.expectations.find((entry) => entry.input === input)?.seen;
    return seen && seen.length <= CATEGORY_AXES
      ? Array.from(seen, (level) => ({ column, level }))
      : Array.from({ length: CATEGORY_AXES }, (_, stream) => ({ column, stream }));
  });
  return { encoding, axes, scales: new Float64Array(encoding.scales.length).fill(1) };
}

/** The number of coordinates. With no axis there is one, always 0, so that rows can be counted. */
export const dimsOf = ({ axes }: LearnedSpace): number => Math.max(1, axes.length);

/**
 * Places rows in the space, as the first coordinates of a row-major matrix that is `stride` wide.
 * Before scaling, two levels of a category are √2 apart, like two rows on a standardised column.
 */
export function embed(
  space: LearnedSpace,
  { rows, features }: Points,
  stride = dimsOf(space),
): Float64Array {
  const { columns } = space.encoding;
  const width = columns.length;
  const spread = Math.sqrt(12 / CATEGORY_AXES);
  const vectors = new Float64Array(rows * stride);
  for (const [axis, { column, level, stream }] of space.axes.entries()) {
    const scale = space.scales[columns[column].scale];
    for (let row = 0; row < rows; row++) {
      let value = features[row * width + column];
      if (level !== undefined) value = +(value === level);
      else if (stream !== undefined) value = spread * (uniformAt(column, stream, value) - 0.5);
      vectors[row * stride + axis] = scale * value;
    }
  }
  return vectors;
}
