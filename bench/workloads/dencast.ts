// DENCAST on blobs, whose true clusters are known. The options are chosen for them.
import { type DencastInput, graphFaults, graphQuality, recallShortfalls } from './dencast-graph.js';
import { blobFile } from './generate.js';
import { type Answer, amount, scaled, type Workload } from './workload.js';

const BLOB_ROWS = 250;
const WATCHED_BLOBS = 200;
/** The adjusted Rand index below which a clustering is taken for a fault, not an approximation. */
const LEAST_RAND_INDEX = 0.9;

function pairsWithin(groups: (string | number)[]): number {
  const sizes = new Map<string | number, number>();
  for (const group of groups) sizes.set(group, (sizes.get(group) ?? 0) + 1);
  return [...sizes.values()].reduce((sum, size) => sum + (size * (size - 1)) / 2, 0);
}

/** The adjusted Rand index of the watched rows against their blobs. Noise rows stand alone. */
function randIndex(answer: Answer, { watched }: DencastInput): number {
  const found = (answer.labels as number[]).map((label, i) => (label < 0 ? -1 - i : label));
  if (found.length !== BLOB_ROWS * watched.count) return Number.NaN;
  const truth = found.map((_, i) => i % watched.count);
  const [a, b] = [pairsWithin(found), pairsWithin(truth)];
  const both = pairsWithin(found.map((label, i) => `${label} ${truth[i]}`));
  const chance = (a * b) / ((found.length * (found.length - 1)) / 2);
  return (both - chance) / ((a + b) / 2 - chance);
}

function quality(answer: Answer, input: DencastInput): string {
  return `${graphQuality(answer, input)}, ARI ${randIndex(answer, input).toFixed(3)}`;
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
      // This is for the paper's design. Ours propagates to the end.
      labelChangeRate: 0.05,
      watched: { count: Math.min(blobs, WATCHED_BLOBS), period: blobs },
    };
  },
  title: ({ rows, width }) => `DENCAST fit on ${amount(rows)} × ${width} of blobs`,
  // A graph that holds every blob together has at least a spanning tree of each.
  reference: ({ rows, watched: { count, period: blobs } }) => ({
    edges: rows - blobs,
    labels: Array.from({ length: BLOB_ROWS * count }, (_, i) => i % count),
  }),
  review(ours, other, input) {
    const rand = randIndex(ours, input);
    return {
      faults: [
        ...(rand >= LEAST_RAND_INDEX ? [] : [`the adjusted Rand index is ${rand}`]),
        ...graphFaults(ours, input),
      ],
      shortfalls: recallShortfalls(ours, other),
      note: `${quality(ours, input)}; against ${quality(other, input)}`,
    };
  },
};
