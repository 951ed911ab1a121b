import { squaredDistance } from './estimators.js';
import { type MatrixFile, readMatrix } from './files.js';
import { blobFile } from './generate.js';
import { type Answer, amount, sameNumbers, scaled, type Workload } from './workload.js';

export type DbscanInput = MatrixFile & { eps: number; minPts: number };

/** The textbook algorithm, comparing every pair. */
function naiveDbscan(input: DbscanInput): Answer {
  const points = readMatrix(input, 0, input.rows);
  const ids = [...points.keys()];
  const near = points.map((point) =>
    ids.filter((id) => squaredDistance(point, points[id]) <= input.eps ** 2),
  );
  const core = near.map(({ length }) => Number(length >= input.minPts));
  const labels = ids.map(() => -1);
  for (const first of ids) {
    if (!core[first] || labels[first] >= 0) continue;
    const reached = new Set([first]);
    for (const id of reached) {
      labels[id] = first;
      if (core[id]) for (const next of near[id]) reached.add(next);
    }
  }
  return { labels, core };
}

/**
 * What any correct DBSCAN agrees on: each core's cluster, named by its first core, and whether each
 * other row is noise (-1) or a border (-2). A border between two clusters may go to either.
 */
function canonical(answer: Answer): number[] {
  const core = answer.core as number[];
  const names = new Map<number, number>();
  return (answer.labels as number[]).map((label, row) => {
    if (!core[row]) return label < 0 ? -1 : -2;
    if (!names.has(label)) names.set(label, row);
    return names.get(label) ?? row;
  });
}

function dbscan(name: string, tiny: number, input: (scale: number) => DbscanInput): Workload {
  const workload: Workload<DbscanInput> = {
    name,
    program: 'dbscan',
    kind: 'table',
    tiny,
    input,
    title: ({ rows, width }) => `DBSCAN on ${amount(rows)} × ${width}`,
    reference: naiveDbscan,
    review(ours, other) {
      const cluster = canonical(ours);
      const clusters = cluster.filter((name, row) => name === row).length;
      const noise = (100 * cluster.filter((name) => name === -1).length) / cluster.length;
      return {
        ...sameNumbers({ cluster }, { cluster: canonical(other) }),
        note: `${amount(clusters)} clusters, ${noise.toFixed(0)}% noise`,
      };
    },
  };
  return workload;
}

/** Blobs of 1,000 rows, in which a row has about 20 neighbours. */
export const dbscan3d = dbscan('dbscan-3d', 0.003, (scale) => {
  const blobs = scaled(1000, scale);
  const sigma = Number((0.1 / Math.cbrt(blobs)).toPrecision(3));
  return {
    ...blobFile({ rows: 1000 * blobs, width: 3, blobs, sigma }),
    eps: 0.6 * sigma,
    minPts: 10,
  };
});

/** Blobs of 10,000 rows, in which a row has about 35 neighbours. */
export const dbscan10d = dbscan('dbscan-10d', 0.015, (scale) => {
  const [rows, blobs] = [scaled(200_000, scale, 1000), scaled(20, scale)];
  return { ...blobFile({ rows, width: 10, blobs, sigma: 0.05 }), eps: 0.1, minPts: 10 };
});
