import { CHUNK_ROWS, type MatrixFile, readMatrix, readValues } from './files.js';
import { type Blobs, blobFile } from './generate.js';
import { type Answer, amount, scaled, type Workload } from './workload.js';

/** The last column is the target. */
export interface DencastInput extends MatrixFile, Blobs {
  minSim: number;
  minPts: number;
  hyperplanes: number;
  numPerm: number;
  window: number;
  /** For the paper's design. Ours propagates to the end. */
  labelChangeRate: number;
  /** An answer holds the labels of the rows of this many blobs. */
  watchedBlobs: number;
}

const BLOB_ROWS = 250;
const SAMPLE_ROWS = 32;
/** The adjusted Rand index below which a clustering is taken for a fault, not an approximation. */
const LEAST_RAND_INDEX = 0.9;

function dotAt(values: Float64Array, at: number, row: Float64Array): number {
  let sum = 0;
  for (let j = 0; j < row.length; j++) sum += values[at + j] * row[j];
  return sum;
}

const exactEdgesByFile = new Map<string, number>();

/** The edges of the exact graph, estimated by comparing the first rows with all the others. */
function exactEdges(input: DencastInput): number {
  const known = exactEdgesByFile.get(input.path);
  if (known !== undefined) return known;
  const sample = readMatrix(input, 0, SAMPLE_ROWS).map((row) => {
    const length = Math.hypot(...row);
    return row.map((value) => value / length);
  });
  let neighbours = -sample.length;
  for (let start = 0; start < input.rows; start += CHUNK_ROWS) {
    const values = readValues(input, start, CHUNK_ROWS);
    for (let at = 0; at < values.length; at += input.width) {
      const squares = dotAt(values, at, values.subarray(at, at + input.width));
      const least = input.minSim * Math.sqrt(squares);
      for (const unit of sample) if (dotAt(values, at, unit) >= least) neighbours++;
    }
  }
  const edges = ((neighbours / sample.length) * input.rows) / 2;
  exactEdgesByFile.set(input.path, edges);
  return edges;
}

function pairsWithin(groups: (string | number)[]): number {
  const sizes = new Map<string | number, number>();
  for (const group of groups) sizes.set(group, (sizes.get(group) ?? 0) + 1);
  return [...sizes.values()].reduce((sum, size) => sum + (size * (size - 1)) / 2, 0);
}

/** The adjusted Rand index of the watched rows against their blobs. Noise rows stand alone. */
function randIndex(answer: Answer, input: DencastInput): number {
  const found = (answer.labels as number[]).map((label, i) => (label < 0 ? -1 - i : label));
  if (found.length !== BLOB_ROWS * input.watchedBlobs) return Number.NaN;
  const truth = found.map((_, i) => i % input.watchedBlobs);
  const [a, b] = [pairsWithin(found), pairsWithin(truth)];
  const both = pairsWithin(found.map((label, i) => `${label} ${truth[i]}`));
  const chance = (a * b) / ((found.length * (found.length - 1)) / 2);
  return (both - chance) / ((a + b) / 2 - chance);
}

/** The size of an answer's graph, and how good it and its clusters are. */
export function dencastQuality(answer: Answer, input: DencastInput): string {
  const recall = (100 * Number(answer.edges)) / exactEdges(input);
  const rand = randIndex(answer, input).toFixed(3);
  return `${amount(Number(answer.edges))} edges, recall ${recall.toFixed(1)}%, ARI ${rand}`;
}

/** Faults that show without a second answer. */
export function dencastFaults(answer: Answer, input: DencastInput): string[] {
  const rand = randIndex(answer, input);
  return [
    ...(rand >= LEAST_RAND_INDEX ? [] : [`the adjusted Rand index is ${rand}`]),
    ...(Number(answer.edges) <= exactEdges(input) ? [] : ['more edges than the exact graph has']),
  ];
}

export const dencast: Workload<DencastInput> = {
  name: 'dencast',
  program: 'dencast',
  kind: 'table',
  tiny: 0.005,
  input(scale) {
    const blobs = scaled(4000, scale, 4);
    return {
      ...blobFile({ rows: BLOB_ROWS * blobs, width: 17, blobs, sigma: 0.02 }),
      minSim: 0.995,
      minPts: 3,
      hyperplanes: 48,
      numPerm: 20,
      window: 6,
      labelChangeRate: 0.05,
      watchedBlobs: Math.min(blobs, 200),
    };
  },
  title: ({ rows, width }) => `DENCAST fit on ${amount(rows)} × ${width}`,
  // A graph that holds every blob together has at least a spanning tree of each.
  reference: ({ rows, blobs, watchedBlobs }) => ({
    edges: rows - blobs,
    labels: Array.from({ length: BLOB_ROWS * watchedBlobs }, (_, i) => i % watchedBlobs),
  }),
  // Both graphs hold true edges only, so the one with more of them has the higher recall.
  review: (ours, other, input) => ({
    faults: dencastFaults(ours, input),
    shortfalls: ours.edges >= other.edges ? [] : ['lower recall'],
    note: `${dencastQuality(ours, input)}; against ${dencastQuality(other, input)}`,
  }),
};
