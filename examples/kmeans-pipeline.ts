// MLlib's clustering workflow from CSV to CSV: assemble the attributes, fit k-means, label the rows.
//   rdd run examples/kmeans-pipeline.ts [INPUT.csv [OUTPUT.csv]] [--k 2] [--seed 0]
// With no input it clusters a few simulated rows, and prints them.
import { parseArgs } from 'node:util';
import { Context } from 'rdd-ts';
import { KMeans, Pipeline, readTable, silhouette, Table, VectorAssembler } from 'rdd-ts/mllib';

const { values: flags, positionals } = parseArgs({
  options: { k: { type: 'string', default: '2' }, seed: { type: 'string', default: '0' } },
  allowPositionals: true,
});
const [inputPath, outputPath] = positionals;

const SIMULATED = [
  { attr1: 0.5, attr2: 0.9, attr3: 1.0 },
  { attr1: 0.6, attr2: 0.6, attr3: 0.7 },
  { attr1: 0.1, attr2: 0.2, attr3: 0.0 },
  { attr1: 0.7, attr2: 0.8, attr3: 0.9 },
  { attr1: 0.0, attr2: 0.1, attr3: 0.2 },
];

await using sc = await Context.start();
const input = inputPath
  ? await readTable(sc, inputPath)
  : await Table.fromRdd(sc.parallelize(SIMULATED));
const attributes = input.schema.filter(({ type }) => type === 'number').map(({ name }) => name);

const pipeline = new Pipeline([
  new VectorAssembler({ inputCols: attributes, outputCol: 'features' }),
  new KMeans({ k: Number(flags.k), seed: Number(flags.seed) }),
]);
const model = await pipeline.fit(input.cache());
const clustered = model.transform(input);

const output = clustered.drop('features').withColumnRenamed('prediction', 'clusterID');
await (outputPath ? output.writeCsv(outputPath) : output.show());
if (Number(flags.k) > 1) console.log(`silhouette: ${(await silhouette(clustered)).toFixed(3)}`);
