import { createRequire } from 'node:module';
import type { Matrix } from 'ml-matrix';
import type { PackedMixture } from '../../kernels/mixture.js';
import { joinRows } from '../../linalg/rows.js';

/** One Gaussian of a mixture. */
export interface GaussianComponent {
  /** Its share of the rows. The weights add up to 1. */
  weight: number;
  /** The mean of each feature. */
  mean: number[];
  /** The features' covariance matrix, which is symmetric and positive definite. */
  covariance: number[][];
}

/** The lower Cholesky factor, or undefined for a matrix that is not positive definite. */
export function choleskyOf(covariance: number[][]): Matrix | undefined {
  // It is loaded on first use, since every program that imports mllib would wait for it.
  const ml: typeof import('ml-matrix') = createRequire(import.meta.url)('ml-matrix');
  const decomposition = new ml.CholeskyDecomposition(new ml.Matrix(covariance));
  return decomposition.isPositiveDefinite() ? decomposition.lowerTriangularMatrix : undefined;
}

/** One component as the kernel reads it. */
function packComponent({ weight, mean, covariance }: GaussianComponent): number[] {
  const lower = choleskyOf(covariance) as Matrix;
  let constant = Math.log(weight) - (mean.length * Math.log(2 * Math.PI)) / 2;
  const inverse: number[][] = [];
  for (let i = 0; i < mean.length; i++) {
    const pivot = lower.get(i, i);
    constant -= Math.log(pivot);
    const row = Array.from({ length: i + 1 }, (_, j) => Number(i === j) / pivot);
    for (let m = 0; m < i; m++) {
      const factor = lower.get(i, m) / pivot;
      for (let j = 0; j <= m; j++) row[j] -= factor * inverse[m][j];
    }
    inverse.push(row);
  }
  return [constant, ...mean, ...inverse.flat()];
}

/**
 * Converts components to the form that the kernel reads. Every covariance must be positive
 * definite.
 */
export function packMixture(components: readonly GaussianComponent[]): PackedMixture {
  const values = joinRows(components.map(packComponent));
  return { k: components.length, width: components[0].mean.length, values };
}
