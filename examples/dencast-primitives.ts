// DENCAST once more, a record at a time, in the operators of the paper's Spark code. It finds the
// same clusters and makes the same predictions as the library's Dencast with `scale: false`, which
// works on blocks and is far faster.
// Run it with: rdd run examples/dencast-primitives.ts
import { Context, type RDD } from 'rdd-ts';
import { Random } from 'rdd-ts/mllib';

type Vector = number[];
type Pairs<Value> = RDD<readonly [id: number, value: Value]>;

const NOISE = -1;
const DEFAULTS = { r: 16, numPerm: 20, B: 6, minSim: 0.99, minPts: 3, rate: 0.05, seed: 0 };

const dot = (a: Vector, b: Vector): number => a.reduce((sum, x, j) => sum + x * b[j], 0);
const add = (a: Vector, b: Vector): Vector => a.map((x, j) => x + b[j]);
const unit = (v: Vector): Vector => v.map((x) => x / (Math.sqrt(dot(v, v)) || 1));

/** A core's first cluster id. Ids in the rows' order would make the rounds grow with the rows. */
function clusterId(id: number): number {
  const fold = (x: number): number => x ^ (x >>> 16);
  const mix = (x: number): number => Math.imul(fold(x), 0x45d9f3b) & 0x7fffffff;
  return fold(mix(mix(id)));
}

/** Both directions of every edge. `objects` are unit vectors. */
async function neighborhoodGraph(objects: Pairs<Vector>, options: typeof DEFAULTS) {
  const { r, numPerm, B, minSim, seed } = options;
  const count = await objects.count();
  const centre = (await objects.values().reduce(add)).map((sum) => sum / count);
  const random = new Random(seed);
  const normals = Array.from({ length: r }, () => centre.map(() => random.normal()));
  const planes = objects.context.broadcast(normals);
  // A zero vector has no direction, and is above no plane.
  const isAbove = (v: Vector, plane: Vector): boolean =>
    dot(v, v) > 0 && dot(v, plane) > dot(centre, plane);
  const signatures = objects
    .mapValues((v) => planes.value.map((plane) => Number(isAbove(v, plane))))
    .cache();

  const steps = Array.from({ length: Math.ceil(B / 2) }, (_, i) => i + 1);
  let candidates: Pairs<number> = objects.context.emptyRDD();
  for (let i = 0; i < numPerm; i++) {
    const places = random.shuffle([...normals.keys()]);
    const highestFirst = [...places.keys()].sort((a, b) => places[b] - places[a]);
    const ranked = signatures
      .map(([id, bits]) => [[highestFirst.map((bit) => bits[bit]).join(''), id], id] as const)
      .sortByKey()
      .zipWithIndex()
      .map(([[, id], position]) => [position, id] as const);
    const ahead = ranked.flatMap(([at, id]) => steps.map((step) => [at + step, id] as const));
    candidates = candidates.union(ahead.join(ranked).values());
  }
  return candidates
    .flatMap(([a, b]) => [[a, b] as const, [b, a] as const])
    .distinct(objects.getNumPartitions())
    .join(objects)
    .map(([a, [b, vector]]) => [b, { a, vector }] as const)
    .join(objects)
    .filter(([, [{ vector }, other]]) => dot(vector, other) >= minSim)
    .map(([b, [{ a }]]) => [a, b] as const);
}

/** Each object's cluster: the cluster id of one of its cores, or NOISE. `rate` is labelChangeRate. */
export async function dencast(vectors: RDD<Vector>, options = DEFAULTS): Promise<Pairs<number>> {
  const numbered = vectors.zipWithIndex();
  const objects = numbered.map(([vector, id]) => [id, unit(vector)] as const).cache();
  const edges = (await neighborhoodGraph(objects, options)).cache();
  const threshold = (options.rate * (await edges.count())) / 2;
  const append = (list: number[], more: number | number[]): number[] => list.concat(more);
  const cores = edges
    .aggregateByKey([] as number[], append, append)
    .filter(([, neighbors]) => neighbors.length >= options.minPts)
    .cache();

  const keepHighest = (labels: Pairs<number>, offers: Pairs<number>): Pairs<number> =>
    labels.union(offers).reduceByKey(Math.max, objects.getNumPartitions()).cache();
  const ownIds = cores.map(([id]) => [id, clusterId(id)] as const);
  const unlabelled = objects.mapValues(() => NOISE);
  let labels = keepHighest(unlabelled, ownIds);
  for (;;) {
    const messages = cores
      .join(labels)
      .flatMap(([, [neighbors, label]]) => neighbors.map((id) => [id, label] as const))
      .join(labels)
      .filter(([, [offered, current]]) => offered > current)
      .mapValues(([offered]) => offered);
    labels = keepHighest(labels, messages);
    const sent = await messages.count();
    if (sent === 0 || sent < threshold) return labels;
  }
}

/**
 * The paper's Algorithm 4: each query's targets, by the query's position. `vectors` are those that
 * `labels` came from, with their `dims` features first and then their targets.
 */
export async function predict(
  vectors: RDD<Vector>,
  labels: Pairs<number>,
  dims: number,
  queries: RDD<Vector>,
): Promise<Pairs<Vector>> {
  const members = vectors
    .zipWithIndex()
    .map(([vector, id]) => [id, vector] as const)
    .join(labels)
    .filter(([, [, cluster]]) => cluster !== NOISE)
    .map(([id, [v, cluster]]) => ({ id, cluster, x: unit(v.slice(0, dims)), y: v.slice(dims) }))
    .cache();
  const units = queries.zipWithIndex().map(([query, id]) => [id, unit(query)] as const);

  // Equation 1: the most similar member names the cluster. A zero vector is similar to nothing.
  const assigned = units
    .cartesian(members)
    .filter(([[, query], { x }]) => dot(query, query) > 0 && dot(x, x) > 0)
    .map(
      ([[at, query], { id, cluster, x }]) =>
        [at, { id, cluster, query, sim: dot(query, x) }] as const,
    )
    .reduceByKey((a, b) => (a.sim > b.sim || (a.sim === b.sim && a.id < b.id) ? a : b))
    .map(([at, { cluster, query }]) => [cluster, { at, query }] as const);

  // Equation 2: its members' targets, weighted by similarity. Each sum starts with its total weight.
  const average = ([weight, ...sums]: Vector): Vector => sums.map((sum) => sum / weight);
  const predictions = assigned
    .join(members.keyBy(({ cluster }) => cluster))
    .map(([, [{ at, query }, { x, y }]]) => {
      const plain = [1, ...y];
      return [at, { plain, weighted: plain.map((value) => value * dot(query, x)) }] as const;
    })
    .reduceByKey((a, b) => ({
      plain: add(a.plain, b.plain),
      weighted: add(a.weighted, b.weighted),
    }))
    .mapValues(({ plain, weighted }) => average(weighted[0] > 0 ? weighted : plain));

  const mean = average(await vectors.map((v): Vector => [1, ...v.slice(dims)]).reduce(add));
  return units.leftOuterJoin(predictions).mapValues(([, targets]) => targets ?? mean);
}

if (import.meta.filename === process.argv[1]) {
  await using sc = await Context.start();
  // Three simulated groups, each spread around one axis, with targets of about 0, 0.5 and 1.
  const axis = (group: number): Vector => [0, 1, 2].map((j) => Number(j === group));
  const vectors = sc.range(0, 600).map((id) => {
    const random = new Random(id);
    return [...axis(id % 3), (id % 3) / 2].map((x) => x + 0.05 * random.normal());
  });
  const labels = await dencast(vectors, { ...DEFAULTS, rate: 0 });
  for (const [cluster, size] of await labels.values().countByValue()) {
    console.log(cluster === NOISE ? `noise: ${size} rows` : `cluster ${cluster}: ${size} rows`);
  }
  const predictions = await predict(vectors, labels, 3, sc.range(0, 3).map(axis));
  for (const [group, [target]] of await predictions.sortByKey().collect()) {
    console.log(`target at [${axis(group)}]: ${target.toFixed(2)}`);
  }
}
