// Clusters two simulated rings, which k-means cannot tell apart, and then flags anomalies.
// Run it with: rdd run examples/dbscan.ts
import { Context } from 'rdd-ts';
import { Dbscan, Pipeline, Random, Table, VectorAssembler } from 'rdd-ts/mllib';

await using sc = await Context.start();

const points = sc.range(0, 20_000).map((id) => {
  const random = new Random(id);
  if (id % 50 === 0) return { x: 10 * random.next() - 5, y: 10 * random.next() - 5 };
  const radius = (id % 3 === 0 ? 1 : 3) + 0.1 * random.normal();
  const angle = 2 * Math.PI * random.next();
  return { x: radius * Math.cos(angle), y: radius * Math.sin(angle) };
});
const table = (await Table.fromRdd(points)).cache();

// Leave eps out, and the fit suggests one from the distances to the minPts-th nearest point.
const model = await new Pipeline([
  new VectorAssembler({ inputCols: ['x', 'y'] }),
  new Dbscan({ eps: 0.12, minPts: 10 }),
]).fit(table);

const sizes = await model
  .transform(table)
  .rdd.map((row) => Number(row.prediction))
  .countByValue();
for (const [cluster, size] of [...sizes].sort(([a], [b]) => a - b)) {
  console.log(cluster === -1 ? `noise: ${size} points` : `cluster ${cluster}: ${size} points`);
}

console.log('\nNew points, where -1 marks an anomaly:');
const fresh = sc.parallelize([0, 1, 2, 3].map((x) => ({ x, y: 0 })));
await model
  .transform(await Table.fromRdd(fresh))
  .select('x', 'y', 'prediction')
  .show();
