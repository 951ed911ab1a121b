// The typed wrapper of assembly/gram.ts.
import { loadKernel, type Routines } from '../../rdd/internal/kernel.js';
import { compiled } from './compiled.js';

type GramExports = Routines<'pack' | 'centre' | 'addProducts'>;

/** With this many rows, a tile of a few dozen columns stays in the first-level cache. */
const TILE_ROWS = 96;

/**
 * The column means and the centred Gram matrix of two row-major matrices side by side, in
 * O(rows · columns²). `products` is square, and only its lower triangle is filled. A constant
 * column's products are exactly zero, whatever its value. `rows` must be at least 1.
 */
export function centredGram(
  left: Float64Array,
  right: Float64Array,
  rows: number,
): { mean: Float64Array; products: Float64Array } {
  const [leftWidth, rightWidth] = [left.length / rows, right.length / rows];
  const size = leftWidth + rightWidth;
  const stride = Math.ceil(size / 4) * 4;
  const kernel = loadKernel<GramExports>(compiled.gram);
  const { pack, centre, addProducts } = kernel.exports;
  const rowBytes = stride * 8;
  const [inputAt, originAt, meanAt, tileAt, sumsAt] = kernel.layout(
    TILE_ROWS * rowBytes,
    rowBytes,
    rowBytes,
    (TILE_ROWS + 1) * rowBytes,
    stride * rowBytes,
  );
  const memory = new Float64Array(kernel.buffer);
  memory.fill(0, originAt / 8, sumsAt / 8 + stride * stride);
  // The first row is subtracted from all rows, so that a large mean costs no digits.
  memory.set(left.subarray(0, leftWidth), originAt / 8);
  memory.set(right.subarray(0, rightWidth), originAt / 8 + leftWidth);
  for (let first = 0; first < rows; first += TILE_ROWS) {
    const count = Math.min(TILE_ROWS, rows - first);
    memory.set(left.subarray(first * leftWidth, (first + count) * leftWidth), inputAt / 8);
    pack(inputAt, leftWidth, count, originAt, tileAt, stride);
    memory.set(right.subarray(first * rightWidth, (first + count) * rightWidth), inputAt / 8);
    pack(inputAt, rightWidth, count, originAt + leftWidth * 8, tileAt + leftWidth * 8, stride);
    centre(tileAt, stride, count, meanAt, first);
    addProducts(tileAt, stride, count + 1, sumsAt);
  }
  const mean = new Float64Array(size);
  const products = new Float64Array(size * size);
  for (let i = 0; i < size; i++) {
    mean[i] = memory[originAt / 8 + i] + memory[meanAt / 8 + i];
    const row = sumsAt / 8 + i * stride;
    products.set(memory.subarray(row, row + i + 1), i * size);
  }
  return { mean, products };
}
