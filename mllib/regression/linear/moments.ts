import { loadKernel } from '../../kernels/load.js';
import type { Examples } from '../examples.js';

interface Exports {
  pack(from: number, width: number, rows: number, origin: number, to: number, stride: number): void;
  centre(tile: number, stride: number, rows: number, mean: number, seen: number): void;
  addProducts(tile: number, stride: number, rows: number, sums: number): void;
}

/** Small enough that a tile of a few dozen columns stays in the first-level cache. */
const TILE_ROWS = 96;

/** Means and centred sums of products of the features, followed by the labels. */
export interface Moments {
  count: number;
  mean: Float64Array;
  /** A square matrix, of which the lower triangle is filled. */
  products: Float64Array;
}

export function noMoments(size: number): Moments {
  return { count: 0, mean: new Float64Array(size), products: new Float64Array(size * size) };
}

/** One block's moments. A constant column's products are exactly zero, whatever its value. */
function blockMoments({ rows, features, labels }: Examples): Moments {
  const [width, targets] = [features.length / rows, labels.length / rows];
  const size = width + targets;
  const stride = Math.ceil(size / 4) * 4;
  const kernel = loadKernel<Exports>('gram');
  const { pack, centre, addProducts } = kernel.exports;
  const line = stride * 8;
  const [input, origin, mean, tile, sums] = kernel.layout(
    ...([TILE_ROWS * line, line, line, (TILE_ROWS + 1) * line, stride * line] as const),
  );
  const memory = new Float64Array(kernel.buffer).fill(0, origin / 8, sums / 8 + stride * stride);
  memory.set(features.subarray(0, width), origin / 8);
  memory.set(labels.subarray(0, targets), origin / 8 + width);
  for (let first = 0; first < rows; first += TILE_ROWS) {
    const count = Math.min(TILE_ROWS, rows - first);
    memory.set(features.subarray(first * width, (first + count) * width), input / 8);
    pack(input, width, count, origin, tile, stride);
    memory.set(labels.subarray(first * targets, (first + count) * targets), input / 8);
    pack(input, targets, count, origin + width * 8, tile + width * 8, stride);
    centre(tile, stride, count, mean, first);
    addProducts(tile, stride, count + 1, sums);
  }
  const moments = { ...noMoments(size), count: rows };
  for (let i = 0; i < size; i++) {
    moments.mean[i] = memory[origin / 8 + i] + memory[mean / 8 + i];
    const row = sums / 8 + i * stride;
    moments.products.set(memory.subarray(row, row + i + 1), i * size);
  }
  return moments;
}

export function addBlock(total: Moments, examples: Examples): Moments {
  return examples.rows === 0 ? total : mergeMoments(total, blockMoments(examples));
}

/** Adds `other` into `total`. Sums stay centred, so a large mean costs no digits. */
export function mergeMoments(total: Moments, other: Moments): Moments {
  if (other.count === 0) return total;
  if (total.count === 0) return other;
  const size = total.mean.length;
  const share = other.count / (total.count + other.count);
  const gap = other.mean.map((value, i) => value - total.mean[i]);
  for (let i = 0; i < size; i++) {
    total.mean[i] += gap[i] * share;
    for (let j = 0; j <= i; j++) {
      total.products[i * size + j] +=
        other.products[i * size + j] + gap[i] * gap[j] * total.count * share;
    }
  }
  total.count += other.count;
  return total;
}

/** The mean product of two columns, about their means or about zero. */
export function meanProduct(moments: Moments, i: number, j: number, centred = true): number {
  const { count, mean, products } = moments;
  const covariance = products[Math.max(i, j) * mean.length + Math.min(i, j)] / count;
  return centred ? covariance : covariance + mean[i] * mean[j];
}
