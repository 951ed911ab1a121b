// The table workloads other than the density methods. An estimator's input is in memory beforehand.
import { readFileSync } from 'node:fs';
import { Matrix, solve } from 'ml-matrix';
import { type MatrixFile, readMatrix } from './files.js';
import { type Blobs, blobCentres, blobFile, csvFile, linearFile } from './generate.js';
import { amount, sameNumbers, scaled, type Workload } from './workload.js';

export type Iterated = MatrixFile & Blobs & { k: number; iterations: number };

const mean = (values: number[]): number => values.reduce((a, b) => a + b, 0) / values.length;

export function squaredDistance(a: ArrayLike<number>, b: ArrayLike<number>): number {
  let sum = 0;
  for (let j = 0; j < a.length; j++) sum += (a[j] - b[j]) ** 2;
  return sum;
}

function lloydStep(points: Float64Array[], centres: Float64Array[]): Float64Array[] {
  const members = centres.map((): Float64Array[] => []);
  for (const point of points) {
    const distances = centres.map((centre) => squaredDistance(point, centre));
    members[distances.indexOf(Math.min(...distances))].push(point);
  }
  return centres.map((centre, c) => centre.map((_, j) => mean(members[c].map((row) => row[j]))));
}

/** Every system starts from the first k rows. With fewer blobs than centres, none converges early. */
export const kMeans: Workload<Iterated> = {
  name: 'kmeans',
  program: 'kmeans',
  kind: 'table',
  tiny: 0.005,
  input: (scale) => ({
    ...blobFile({ rows: scaled(2e6, scale, 2000), width: 16, blobs: 100, sigma: 0.1 }),
    k: 256,
    iterations: 10,
  }),
  title: ({ rows, width, k, iterations }) =>
    `k-means, ${amount(rows)} × ${width}, k = ${k}, ${iterations} iterations`,
  reference(input) {
    const points = readMatrix(input, 0, input.rows);
    let centres = points.slice(0, input.k);
    for (let i = 0; i < input.iterations; i++) centres = lloydStep(points, centres);
    return { centres: centres.flatMap((centre) => [...centre]) };
  },
  review: (ours, other) => sameNumbers(ours, other, 1e-9),
};

/**
 * In float32 a few rows go to another centre, which then moves by a small share of σ. The
 * fewer rows a centre has, the further it moves.
 */
const float32Slack = (rows: number): number => 0.02 * Math.sqrt(5e5 / rows);

function kMeansIn32(name: string, blobs: number, shape: string): Workload<Iterated> {
  return {
    ...kMeans,
    name,
    input: (scale) => ({
      ...blobFile({ rows: scaled(5e5, scale, 2000), width: 32, blobs, sigma: 0.1 }),
      k: 256,
      iterations: 10,
    }),
    title: (input) => `${kMeans.title(input)}, ${shape}`,
    review(ours, other, input) {
      const [mine, theirs] = [[ours.centres].flat(), [other.centres].flat()];
      const gap = Math.sqrt(squaredDistance(mine, theirs) / mine.length) / input.sigma;
      const text = `the centres differ by ${gap.toPrecision(2)} σ`;
      return gap < float32Slack(input.rows) ? { faults: [], note: text } : { faults: [text] };
    },
  };
}

export const kMeansOnBlobs = kMeansIn32('kmeans-blobs', 100, 'on 100 blobs');
/** Here the triangle inequality rules out no centre. */
export const kMeansOnOneBlob = kMeansIn32('kmeans-one-blob', 1, 'on one blob');

export const linear: Workload<MatrixFile> = {
  name: 'linear',
  program: 'linear',
  kind: 'table',
  tiny: 0.001,
  input: (scale) => linearFile(scaled(5e6, scale, 100), 32),
  title: ({ rows, width }) => `Linear regression and its error, ${amount(rows)} × ${width - 1}`,
  reference(file) {
    const rows = readMatrix(file, 0, file.rows);
    const design = new Matrix(rows.map((row) => [1, ...row.subarray(0, -1)]));
    const labels = Matrix.columnVector(rows.map((row) => row[file.width - 1]));
    const line = solve(design, labels);
    const [intercept, ...coefficients] = line.to1DArray();
    const errors = design.mmul(line).sub(labels).to1DArray();
    return { coefficients, intercept, rmse: Math.sqrt(mean(errors.map((error) => error ** 2))) };
  },
  review: (ours, other) => sameNumbers(ours, other, 1e-8),
};

/** How far the mean log-likelihood of a row may fall short, since the starting points differ. */
const LIKELIHOOD_SLACK = 0.1;

/** The blobs overlap, so that no system converges before its last iteration. */
export const mixture: Workload<Iterated> = {
  name: 'mixture',
  program: 'mixture',
  kind: 'table',
  tiny: 0.02,
  input: (scale) => ({
    ...blobFile({ rows: scaled(1e6, scale, 5000), width: 8, blobs: 8, sigma: 0.2 }),
    k: 8,
    iterations: 10,
  }),
  title: ({ rows, width, k, iterations }) =>
    `Gaussian mixture, ${amount(rows)} × ${width}, k = ${k}, ${iterations} iterations`,
  reference(input) {
    const { width, blobs, sigma, iterations } = input;
    const all = blobCentres(input);
    const centres = Array.from({ length: blobs }, (_, c) => all.subarray(c * width));
    const peak = (2 * Math.PI * sigma ** 2) ** (-width / 2);
    const density = (row: Float64Array): number =>
      mean(centres.map((at) => peak * Math.exp(-squaredDistance(row, at) / (2 * sigma ** 2))));
    const rows = readMatrix(input, 0, input.rows);
    return { iterations, logLikelihood: mean(rows.map((row) => Math.log(density(row)))) };
  },
  review(ours, other, input) {
    const [mine, theirs] = [Number(ours.logLikelihood), Number(other.logLikelihood)];
    const sample = { ...input, rows: Math.min(input.rows, 50_000) };
    const truth = Number(this.reference(sample).logLikelihood);
    const { faults } = sameNumbers(ours, { iterations: other.iterations });
    if (!(mine >= theirs - LIKELIHOOD_SLACK && mine <= truth + LIKELIHOOD_SLACK)) {
      faults.push(`the log-likelihood is ${mine} against ${theirs}, and ${truth} for the source`);
    }
    return { faults, note: `log-likelihood ${mine.toFixed(3)} against ${theirs.toFixed(3)} a row` };
  },
};

/** Every column is averaged, so that no system can skip a cell. */
export const csv: Workload<{ path: string; bytes: number; width: number }> = {
  name: 'csv',
  program: 'csv',
  kind: 'table',
  tiny: 0.001,
  input(scale) {
    const [bytes, width] = [scaled(1e9, scale), 16];
    return { path: csvFile(bytes, width), bytes, width };
  },
  title: ({ bytes }) => `Reading ${amount(bytes)}B of numeric CSV`,
  reference({ path }) {
    const lines = readFileSync(path, 'utf8').trimEnd().split('\n').slice(1);
    const rows = lines.map((line) => line.split(',').map(Number));
    return { rows: rows.length, means: rows[0].map((_, j) => mean(rows.map((row) => row[j]))) };
  },
  review: (ours, other) => sameNumbers(ours, other, 1e-9),
};
