// Tables 4 and 5 of the Spark-MOPSO-Avg paper: the accuracy of each strategy over several seeds.
//   rdd run examples/mopso.ts FILE... [--runs 10] [--seed 0] [--partitions 200] [--scale]
// A file's last column is the class. One with many distinct numbers is cut in two at its mean.
import { basename } from 'node:path';
import { parseArgs } from 'node:util';
import { Context } from 'rdd-ts';
import {
  accuracy,
  KMeans,
  MinMaxScaler,
  type Model,
  Mopso,
  readTable,
  type Table,
  VectorAssembler,
} from 'rdd-ts/mllib';

const { values: flags, positionals: files } = parseArgs({
  options: {
    runs: { type: 'string', default: '10' },
    seed: { type: 'string', default: '0' },
    partitions: { type: 'string', default: '200' },
    scale: { type: 'boolean', default: false },
  },
  allowPositionals: true,
});
const seeds = Array.from({ length: Number(flags.runs) }, (_, run) => Number(flags.seed) + run);
if (files.length === 0 || seeds.length === 0) {
  console.error('Give one or more files whose last column is the class, and --runs of at least 1.');
  process.exit(2);
}

const MOST_CLASSES = 20;

function classSizes(table: Table, labelCol: string): Promise<number[]> {
  return table.rdd
    .map((row) => [String(row[labelCol]), 1] as [string, number])
    .reduceByKey((a, b) => a + b)
    .values()
    .collect();
}

async function load(sc: Context, file: string): Promise<{ table: Table; labelCol: string }> {
  let table = await readTable(sc, file);
  const inputCols = table.schema.map(({ name }) => name);
  const labelCol = inputCols.pop() as string;
  const [{ mean }] = (await table.select(labelCol).describe()).columns;
  if (mean !== null && (await classSizes(table, labelCol)).length > MOST_CLASSES) {
    table = table.withColumn(labelCol, (row) => Number(Number(row[labelCol]) > mean));
  }
  table = new VectorAssembler({ inputCols }).transform(table);
  if (flags.scale) table = (await new MinMaxScaler().fit(table)).transform(table);
  return { table: table.cache(), labelCol };
}

const average = (values: number[]): number => values.reduce((a, b) => a + b) / values.length;

/** Best, worst, mean and standard deviation. */
function spread(values: number[]): number[] {
  const mean = average(values);
  const deviation = Math.sqrt(average(values.map((value) => (value - mean) ** 2)));
  return [Math.max(...values), Math.min(...values), mean, deviation];
}

interface Result {
  data: string;
  method: string;
  figures: number[];
}

async function evaluate(sc: Context, file: string): Promise<Result[]> {
  const { table, labelCol } = await load(sc, file);
  const sizes = await classSizes(table, labelCol);
  const k = sizes.length;
  const score = (model: Model): Promise<number> =>
    accuracy(model.transform(table), { labelCol, matchClusters: true });

  const data = basename(file);
  const results: Result[] = [];
  for (const strategy of ['average', 'particle', 'single', 'label'] as const) {
    const chosen: number[] = [];
    const bestOnFront: number[] = [];
    for (const seed of seeds) {
      const partitions = Number(flags.partitions);
      const model = await new Mopso({ k, strategy, partitions, labelCol, seed }).fit(table);
      const scores = await Promise.all(model.front.map((_, i) => score(model.choose(i))));
      chosen.push(scores[model.chosen]);
      bestOnFront.push(Math.max(...scores));
    }
    results.push({ data, method: strategy, figures: [...spread(chosen), average(bestOnFront)] });
  }
  const kmeans = await Promise.all(
    seeds.map((seed) => new KMeans({ k, seed }).fit(table).then(score)),
  );
  const majority = Math.max(...sizes) / (await table.count());
  table.unpersist();
  return [
    ...results,
    { data, method: 'k-means', figures: spread(kmeans) },
    { data, method: 'majority', figures: spread([majority]) },
  ];
}

function print(title: string, results: Result[], methods: string[]): void {
  const width = Math.max(4, ...results.map(({ data }) => data.length));
  const line = (data: string, method: string, cells: string[]): void =>
    console.log(
      `${data.padEnd(width)}  ${method.padEnd(8)}${cells.map((cell) => cell.padStart(9)).join('')}`,
    );
  console.log(`${title}, over ${seeds.length} seeds`);
  line('data', 'method', ['best', 'worst', 'mean', 'st. dev.', 'oracle']);
  for (const { data, method, figures } of results) {
    if (methods.includes(method))
      line(
        data,
        method,
        figures.map((figure) => figure.toFixed(4)),
      );
  }
  console.log();
}

await using sc = await Context.start({ progress: false });
const results: Result[] = [];
for (const file of files) results.push(...(await evaluate(sc, file)));
print('Table 4. Accuracy by strategy', results, ['average', 'particle', 'single']);
print('Table 5. Accuracy with random and with one-label partitions', results, ['average', 'label']);
print('Baselines', results, ['k-means', 'majority']);
console.log("oracle: the mean accuracy of each front's best solution, picked by the labels.");
