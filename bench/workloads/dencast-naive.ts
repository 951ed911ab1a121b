// The design of peers/java/Dencast.java in plain loops, to stand in for Spark on a tiny input.
import { Random } from '#mllib/linalg/random.js';
import { type DencastInput, dotAt, unitVector } from './dencast-graph.js';
import { readMatrix } from './files.js';
import type { Answer } from './workload.js';

const NOISE = -1;

function shuffledRange(length: number, random: Random): number[] {
  const keys = Array.from({ length }, () => random.next());
  return [...keys.keys()].sort((a, b) => keys[a] - keys[b]);
}

function neighbourSets(input: DencastInput, random: Random): Set<number>[] {
  const units = readMatrix(input, 0, input.rows).map(unitVector);
  const planes = Array.from({ length: input.hyperplanes }, () =>
    Float64Array.from({ length: input.width }, () => random.normal()),
  );
  const signatures = units.map((unit) => planes.map((plane) => +(dotAt(plane, 0, unit) > 0)));
  const neighbours = units.map(() => new Set<number>());
  for (let permutation = 0; permutation < input.numPerm; permutation++) {
    const bits = shuffledRange(planes.length, random);
    const keys = signatures.map((signs) => bits.reduce((key, bit) => 2 * key + signs[bit], 0));
    const sorted = [...keys.keys()].sort((a, b) => keys[a] - keys[b]);
    for (const [position, row] of sorted.entries()) {
      for (const other of sorted.slice(position + 1, position + 1 + input.window / 2)) {
        if (!(dotAt(units[row], 0, units[other]) >= input.minSim)) continue;
        neighbours[row].add(other);
        neighbours[other].add(row);
      }
    }
  }
  return neighbours;
}

/** The graph's size, the rounds, the number of clusters and the labels of the watched rows. */
export function naiveDencast(input: DencastInput): Answer {
  const random = new Random(7);
  const neighbours = neighbourSets(input, random);
  const edges = neighbours.reduce((sum, { size }) => sum + size, 0) / 2;
  const isCore = (row: number): boolean => neighbours[row].size >= input.minPts;
  let labels = shuffledRange(input.rows, random).map((id, row) => (isCore(row) ? id : NOISE));
  let [rounds, messages] = [0, 0];
  do {
    const before = labels;
    const received = neighbours.map((others, row) =>
      [...others]
        .filter((other) => isCore(other) && before[other] > before[row])
        .map((other) => before[other]),
    );
    labels = received.map((ids, row) => Math.max(before[row], ...ids));
    messages = received.reduce((sum, { length }) => sum + length, 0);
    rounds++;
  } while (messages > 0 && messages >= input.labelChangeRate * edges);
  const clusters = new Set(labels.filter((label) => label !== NOISE)).size;
  const { count, period } = input.watched;
  return { edges, rounds, clusters, labels: labels.filter((_, row) => row % period < count) };
}
