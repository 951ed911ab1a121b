// DENCAST once more, a record at a time, in the operators of the paper's Spark code. It finds the
// same clusters as the library's Dencast, which works on blocks and is far faster.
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

/** Both directions of every edge. `objects` are unit vectors. */
async function neighborhoodGraph(objects: Pairs<Vector>, options: typeof DEFAULTS) {
  const { r, numPerm, B, minSim, seed } = options;
  const count = await objects.count();
  const centre = (await objects.values().reduce(add)).map((sum) => sum / count);
  const random = new Random(seed);
  const normals = Array.from({ length: r }, () => centre.map(() => random.normal()));
  const planes = objects.context.broadcast(normals);
  const signatures = objects
    .mapValues((v) => planes.value.map((plane) => Number(dot(v, plane) > dot(centre, plane))))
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

/** Each object's cluster: the id of one of its cores, or NOISE. `rate` is labelChangeRate. */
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
  const ownIds = cores.map(([id]) => [id, id] as const);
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

if (import.meta.filename === process.argv[1]) {
  await using sc = await Context.start();
  // Three simulated groups, each spread around one axis.
  const vectors = sc.range(0, 600).map((id) => {
    const random = new Random(id);
    return [0, 1, 2].map((axis) => Number(axis === id % 3) + 0.05 * random.normal());
  });
  const labels = await dencast(vectors, { ...DEFAULTS, rate: 0 });
  for (const [cluster, size] of await labels.values().countByValue()) {
    console.log(cluster === NOISE ? `noise: ${size} rows` : `cluster ${cluster}: ${size} rows`);
  }
}
