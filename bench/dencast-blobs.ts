// Clusters simulated Gaussian blobs of 250 rows, and fails below an adjusted Rand index of 0.99.
// npx tsx bench/dencast-blobs.ts [--rows 1000000] [--dims 16] [--rate 0] [--cores N] [--hyperplanes R]
import { parseArgs } from 'node:util';
import { Context } from 'rdd-ts';
import { adjustedRandIndex, Dencast, Random, Table } from 'rdd-ts/mllib';
import { cpuSeconds, processTree, watchPeakMemory } from './process/tree.js';

const text = { type: 'string' } as const;
const { values: flags } = parseArgs({
  options: { rows: text, dims: text, rate: text, cores: text, hyperplanes: text },
});
const rows = Number(flags.rows ?? 1_000_000);
const dims = Number(flags.dims ?? 16);
const blobs = Math.ceil(rows / 250);

function blobOf(row: number): number {
  return new Random(1, row).int(blobs);
}

function featuresOf(row: number): number[] {
  const centre = new Random(2, blobOf(row));
  const noise = new Random(3, row);
  return Array.from({ length: dims }, () => centre.next() + 0.02 * noise.normal());
}

const peakMemory = watchPeakMemory(process.pid);
await using sc = await Context.start(flags.cores ? { cores: Number(flags.cores) } : {});
const ids = sc.range(0, rows, 1, 2 * Math.ceil(rows / 500_000));
const table = await Table.fromRdd(
  ids.map((row) => ({ features: featuresOf(row) })),
  [{ name: 'features', type: 'vector', size: dims }],
);
await table.cache().count();

const cpuBefore = cpuSeconds(processTree(process.pid));
const start = performance.now();
const model = await new Dencast({
  minSim: 0.995,
  minPts: 3,
  labelChangeRate: Number(flags.rate ?? 0),
  hyperplanes: flags.hyperplanes ? Number(flags.hyperplanes) : undefined,
}).fit(table);
const seconds = (performance.now() - start) / 1000;
const cpu = cpuSeconds(processTree(process.pid)) - cpuBefore;
const megabytes = peakMemory() / 1e6;

// Each noise row counts as a cluster of its own.
const scored = model
  .assignments(sc)
  .rdd.zipWithIndex()
  .map(([{ cluster }, row]) => ({
    label: blobOf(row),
    prediction: cluster === -1 ? -1 - row : cluster,
  }));
const index = await adjustedRandIndex(
  await Table.fromRdd(scored, [
    { name: 'label', type: 'number' },
    { name: 'prediction', type: 'number' },
  ]),
);

console.log(model.summary);
console.log(`adjusted Rand index ${index.toFixed(4)} against ${blobs} blobs`);
console.log(
  `fit ${seconds.toFixed(2)} s, ${cpu.toFixed(2)} CPU s on ${sc.defaultParallelism} cores`,
);
console.log(`peak memory ${megabytes.toFixed(0)} MB, driver and workers together`);
if (index < 0.99) process.exitCode = 1;
