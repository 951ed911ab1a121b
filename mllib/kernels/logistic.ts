// The typed wrapper of assembly/logistic.ts.
import { loadKernel, type Routines } from '../../rdd/internal/kernel.js';
import { compiled } from './compiled.js';

type LogisticExports = Routines<'square' | 'multiply' | 'addRows' | 'differentiate'>;

/** Row-major features with each row's class, counted from 0, and its weight unless all are 1. */
export interface Examples {
  features: Float64Array;
  labels: Uint8Array;
  weights?: Float64Array;
}

/** A tile of this many values stays in the first-level cache. */
const TILE_VALUES = 4096;

/** Where a tile of rows and the operands lie in the kernel's memory. */
interface Tile {
  rows: number;
  rowBytes: number;
  at: number;
  labelsAt: number;
  weightsAt: number;
  originAt: number;
  coefficientsAt: number;
  marginsAt: number;
  sumsAt: number;
}

/**
 * Calls `add` with each tile of rows. It adds to `lines` lines of sums, each with one
 * for every feature and one more, which are returned.
 */
function sumTiles(
  { features, labels, weights }: Examples,
  origin: Float64Array,
  coefficients: Float64Array,
  lines: number,
  add: (routines: LogisticExports, tile: Tile) => void,
): Float64Array {
  const kernel = loadKernel<LogisticExports>(compiled.logistic);
  const width = origin.length;
  const [size, rowBytes] = [Math.max(8, Math.floor(TILE_VALUES / width)), width * 8];
  const [at, labelsAt, weightsAt, coefficientsAt, marginsAt, sumsAt, originAt] = kernel.layout(
    size * rowBytes,
    labels,
    weights ?? size * 8,
    coefficients,
    lines * size * 8,
    lines * (rowBytes + 8),
    origin,
  );
  const sums = new Float64Array(kernel.buffer, sumsAt, lines * (width + 1)).fill(0);
  if (!weights) new Float64Array(kernel.buffer, weightsAt, size).fill(1);
  for (let first = 0; first < labels.length; first += size) {
    const rows = Math.min(size, labels.length - first);
    kernel.write(features.subarray(first * width, (first + rows) * width), at);
    add(kernel.exports, {
      rows,
      rowBytes,
      at,
      labelsAt: labelsAt + first,
      weightsAt: weightsAt + (weights ? first * 8 : 0),
      originAt,
      coefficientsAt,
      marginsAt,
      sumsAt,
    });
  }
  return sums.slice();
}

/** The weighted sums of the features less `origin`, the total weight, and the same for the squares. */
export function weightedSums(examples: Examples, origin: Float64Array): Float64Array {
  return sumTiles(
    examples,
    origin,
    new Float64Array(origin.length + 1),
    2,
    ({ multiply, addRows, square }, tile) => {
      const { at, rows, rowBytes, weightsAt, sumsAt } = tile;
      // Only the subtraction of the origin is wanted here, and not the products.
      multiply(at, rows, rowBytes, tile.originAt, tile.coefficientsAt, tile.marginsAt);
      addRows(at, rows, rowBytes, weightsAt, sumsAt);
      square(at, rows * rowBytes);
      addRows(at, rows, rowBytes, weightsAt, sumsAt + rowBytes + 8);
    },
  );
}

/**
 * The gradient of the summed log loss, followed by that loss, in O(rows · coefficients). For each
 * margin, `coefficients` has one for every feature less `origin`, and then the intercept.
 */
export function logisticGradient(
  examples: Examples,
  origin: Float64Array,
  coefficients: Float64Array,
): Float64Array {
  const margins = coefficients.length / (origin.length + 1);
  let loss = 0;
  const sums = sumTiles(examples, origin, coefficients, margins, (routines, tile) => {
    const { at, rows, rowBytes, marginsAt } = tile;
    const [line, stride] = [rowBytes + 8, rows * 8];
    for (let k = 0; k < margins; k++) {
      const originAt = k === 0 ? tile.originAt : 0;
      routines.multiply(
        at,
        rows,
        rowBytes,
        originAt,
        tile.coefficientsAt + k * line,
        marginsAt + k * stride,
      );
    }
    loss += routines.differentiate(marginsAt, margins, stride, rows, tile.labelsAt, tile.weightsAt);
    for (let k = 0; k < margins; k++) {
      routines.addRows(at, rows, rowBytes, marginsAt + k * stride, tile.sumsAt + k * line);
    }
  });
  const result = new Float64Array(sums.length + 1).fill(loss);
  result.set(sums);
  return result;
}
