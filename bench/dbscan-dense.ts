// 180,000 simulated 2-D points with about 10,000 neighbours each. Stored neighbourhoods would take
// 15 GB. This fails unless the driver and its workers stay under 500 MB and find the 12 blobs.
// npx tsx bench/dbscan-dense.ts
import { Context } from 'rdd-ts';
import { adjustedRandIndex, Dbscan, Random, Table } from 'rdd-ts/mllib';
import { watchPeakMemory } from './process/tree.js';

const ROWS = 180_000;
const BLOBS = 12;
const EPS = 2.1;
const LIMIT_MB = 500;

function rowAt(row: number): { label: number; features: number[] } {
  const random = new Random(1, row);
  const label = row % BLOBS;
  return { label, features: [label % 4, label >> 2].map((cell) => 20 * cell + random.normal()) };
}

const peakMemory = watchPeakMemory(process.pid);
await using sc = await Context.start();
const table = (await Table.fromRdd(sc.range(0, ROWS).map(rowAt))).cache();
await table.count();

const start = performance.now();
const model = await new Dbscan({ eps: EPS, minPts: 10 }).fit(table);
const labelled = model.transform(table).cache();
await labelled.count();
const seconds = (performance.now() - start) / 1000;
const index = await adjustedRandIndex(labelled);
const megabytes = peakMemory() / 1e6;

const probes = Array.from({ length: 100 }, (_, row) => rowAt(row).features);
const pairs = await sc
  .range(0, ROWS)
  .map((row) => {
    const [x, y] = rowAt(row).features;
    return probes.filter((probe) => Math.hypot(probe[0] - x, probe[1] - y) <= EPS).length;
  })
  .fold(0, (a, b) => a + b);

console.log(`${ROWS} rows with ${Math.round(pairs / probes.length)} neighbours on average`);
console.log(`${model.numClusters} clusters, adjusted Rand index ${index.toFixed(4)}`);
console.log(`fit and labels ${seconds.toFixed(2)} s`);
console.log(`peak memory ${megabytes.toFixed(0)} MB, driver and workers together`);
if (megabytes >= LIMIT_MB || model.numClusters !== BLOBS || index < 0.999) process.exitCode = 1;
