import { Random, Table } from 'rdd-ts/mllib';

/** A table with the vector column `features`, and `label` where labels are given. */
export function tableOf(sc, vectors, partitions, labels?) {
  const rows = vectors.map((features, i) =>
    labels ? { features, label: labels[i] } : { features },
  );
  return Table.fromRdd(sc.parallelize(rows, partitions));
}

/** Simulated blobs in the unit cube, with a tenth of the rows scattered and some repeated. */
export function blobs({ rows, dims, centres, spread, seed }) {
  const random = new Random(seed);
  const anywhere = () => Array.from({ length: dims }, () => random.next());
  const middles = Array.from({ length: centres }, anywhere);
  const vectors = [];
  while (vectors.length < rows) {
    const kind = random.next();
    if (kind < 0.1 || vectors.length === 0) vectors.push(anywhere());
    else if (kind < 0.15) vectors.push(vectors[random.int(vectors.length)]);
    else vectors.push(middles[random.int(centres)].map((x) => x + spread * random.normal()));
  }
  return vectors;
}

export const dot = (a, b) => a.reduce((sum, x, j) => sum + x * b[j], 0);
export const cosine = (a, b) => dot(a, b) / (Math.sqrt(dot(a, a) * dot(b, b)) || 1);

/** Textbook DBSCAN. A row counts itself, and a border row joins its nearest, then earliest, core. */
export function naiveDbscan(vectors, distance, eps, minPts) {
  const ids = [...vectors.keys()];
  const neighbors = vectors.map((a) => ids.filter((id) => distance(a, vectors[id]) <= eps));
  const core = neighbors.map((list) => list.length >= minPts);
  const clusters = ids.map(() => -1);
  let count = 0;
  for (const seed of ids) {
    if (!core[seed] || clusters[seed] >= 0) continue;
    const reached = new Set([seed]);
    for (const id of reached) {
      clusters[id] = count;
      for (const other of neighbors[id]) if (core[other]) reached.add(other);
    }
    count++;
  }
  for (const id of ids.filter((id) => !core[id])) {
    const gap = (other) => distance(vectors[id], vectors[other]);
    const [nearest] = neighbors[id].filter((other) => core[other]).sort((a, b) => gap(a) - gap(b));
    clusters[id] = clusters[nearest] ?? -1;
  }
  return { clusters, core, neighbors };
}

/** Renumbers clusters in order of appearance, so that equal groupings compare equal. */
export function grouping(labels) {
  const order = [...new Set(labels)].filter((label) => label >= 0);
  return labels.map((label) => order.indexOf(label));
}
