// What the DENCAST workloads share: their settings, and how a graph is scored.
import { Random } from '#mllib/linalg/random.js';
import { CHUNK_ROWS, type MatrixFile, readValues } from './files.js';
import { type Answer, amount } from './workload.js';

/** The last column is the target. */
export interface DencastInput extends MatrixFile {
  minSim: number;
  minPts: number;
  hyperplanes: number;
  numPerm: number;
  window: number;
  labelChangeRate: number;
  /** An answer holds the labels of the first `count` rows out of every `period`. */
  watched: { count: number; period: number };
}

const SAMPLE_ROWS = 128;

/** The dot product of `row` with the values from `at` on. */
export function dotAt(values: Float64Array, at: number, row: Float64Array): number {
  let sum = 0;
  for (let j = 0; j < row.length; j++) sum += values[at + j] * row[j];
  return sum;
}

export function unitVector(row: Float64Array): Float64Array {
  const length = Math.hypot(...row);
  return row.map((value) => value / length);
}

const exactEdgesByFile = new Map<string, number>();

/** The edges of the exact graph, estimated by comparing some random rows with all the others. */
function exactEdges(input: DencastInput): number {
  const known = exactEdgesByFile.get(input.path);
  if (known !== undefined) return known;
  const random = new Random(6);
  const sample = Array.from({ length: SAMPLE_ROWS }, () =>
    unitVector(readValues(input, random.int(input.rows), 1)),
  );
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

/** The size of an answer's graph, and its share of the exact one. */
export function graphQuality({ edges }: Answer, input: DencastInput): string {
  const recall = (100 * Number(edges)) / exactEdges(input);
  return `${amount(Number(edges))} edges, recall ${Number(recall.toPrecision(2))}%`;
}

/** A graph that is larger than the exact one must hold false edges or repeated ones. */
export function graphFaults({ edges }: Answer, input: DencastInput): string[] {
  return Number(edges) <= exactEdges(input) ? [] : ['more edges than the exact graph has'];
}

/** Both graphs hold true edges only, so the one with more of them has the higher recall. */
export function recallShortfalls(ours: Answer, other: Answer): string[] {
  return ours.edges >= other.edges ? [] : ['lower recall'];
}
