// Prints the multi-target table of docs/forecasting.md: ten-fold errors on three Mulan data sets.
//
//   npx tsx bench/multi-target-table.ts FOLDER [METHOD,...]
//
// FOLDER holds edm.arff, enb.arff and wq.arff. Their rows have no time, so this is no backtest.
// A fold's options are chosen on the next fold. `hyperplanes` and `lstm` keep their defaults.
import { join } from 'node:path';
import { Context } from 'rdd-ts';
import {
  Average,
  Dencast,
  type DencastRule,
  type Estimator,
  IsotonicRegression,
  LearnedDencast,
  LinearRegression,
  LocalGaussianProcess,
  Lstm,
  PredictiveKMeans,
  Random,
  readTable,
  Table,
  type Transformer,
  VectorAssembler,
} from 'rdd-ts/mllib';
import { paramGrid } from '#mllib/forecast/methods/method.js';
import { getForecastMethod } from '#mllib/registry.js';
import { redirectWarnings } from '#rdd/common/warnings.js';

/** How many of each file's last columns are targets. */
const TARGETS = { edm: 2, enb: 2, wq: 14 };
const FOLDS = 10;

type Example = { features: Float64Array; label: Float64Array };
type Candidates = (rows: number) => Estimator<Transformer>[];

const dencasts = (rule: DencastRule): Estimator<Transformer>[] =>
  paramGrid(getForecastMethod('dencast'))
    .filter(({ hyperplanes }) => hyperplanes === undefined)
    .map((params) => new Dencast({ ...params, rule, labelCol: 'label', recallSample: 0 }));

const METHODS: Record<string, Candidates> = {
  dencast: () => dencasts('members'),
  'dencast-representative': () => dencasts('representative'),
  'dencast-learned': () => [new LearnedDencast()],
  'local-gp': () => [new LocalGaussianProcess()],
  kmeans: (rows) =>
    paramGrid(getForecastMethod('kmeans')).map(
      ({ kPerRootOfRows }) =>
        new PredictiveKMeans({ k: Math.round(kPerRootOfRows * Math.sqrt(rows)) }),
    ),
  linear: () =>
    paramGrid(getForecastMethod('linear')).map((params) => new LinearRegression(params)),
  isotonic: () => [new IsotonicRegression()],
  lstm: () => [new Lstm()],
  avg: () => [new Average()],
};

const sum = (values: number[]): number => values.reduce((a, b) => a + b);

/** Each target's RMSE as a share of that of its training mean, averaged over the targets. */
async function relativeError(
  estimator: Estimator<Transformer>,
  train: Example[],
  test: Example[],
): Promise<number> {
  const sc = Context.inThread();
  // Some points of the grid find no cluster. They lose, and need no warning.
  redirectWarnings(sc, () => {});
  const model = await estimator.fit(await Table.fromRdd(sc.parallelize(train, 1)));
  const queries = (await Table.fromRdd(sc.parallelize(test, 1))).drop('label');
  const made = await model.transform(queries).collect<{ prediction: Float64Array }>();
  const shares = Array.from(test[0].label, (_, t) => {
    const mean = sum(train.map(({ label }) => label[t])) / train.length;
    const squares = (guess: (row: number) => number): number =>
      sum(test.map(({ label }, row) => (guess(row) - label[t]) ** 2));
    return Math.sqrt(squares((row) => made[row].prediction[t]) / squares(() => mean));
  });
  return sum(shares) / shares.length;
}

/** A fold's options are chosen on the next fold, by fits on the other eight. */
async function crossValidate(candidates: Candidates, examples: Example[]): Promise<number> {
  const only = (fold: number): Example[] => examples.filter((_, i) => i % FOLDS === fold);
  const without = (...folds: number[]): Example[] =>
    examples.filter((_, i) => !folds.includes(i % FOLDS));
  const errors: number[] = [];
  for (let fold = 0; fold < FOLDS; fold++) {
    const next = (fold + 1) % FOLDS;
    const field = candidates(without(fold).length);
    const tried: number[] = [];
    for (const estimator of field.length > 1 ? field : []) {
      tried.push(await relativeError(estimator, without(fold, next), only(next)));
    }
    const best = field[Math.max(0, tried.indexOf(Math.min(...tried)))];
    errors.push(await relativeError(best, without(fold), only(fold)));
  }
  return sum(errors) / FOLDS;
}

async function readExamples(file: string, targets: number): Promise<Example[]> {
  const table = await readTable(Context.inThread(), file);
  const names = table.schema.map(({ name }) => name);
  const features = new VectorAssembler({ inputCols: names.slice(0, -targets) });
  const label = new VectorAssembler({ inputCols: names.slice(-targets), outputCol: 'label' });
  const assembled = label.transform(features.transform(table));
  const examples = await assembled.select('features', 'label').collect<Example>();
  new Random(0).shuffle(examples);
  return examples;
}

const [folder, list] = process.argv.slice(2);
if (!folder) throw new Error('Give the folder of the data sets.');
const sets = await Promise.all(
  Object.entries(TARGETS).map(([name, count]) => readExamples(join(folder, `${name}.arff`), count)),
);

const print = (cells: string[]): void => console.log(`| ${cells.join(' | ')} |`);
const header = ['method', ...Object.keys(TARGETS)];
print(header);
print(header.map(() => '---'));
for (const method of list?.split(',') ?? Object.keys(METHODS)) {
  const errors: number[] = [];
  for (const examples of sets) errors.push(await crossValidate(METHODS[method], examples));
  print([`\`${method}\``, ...errors.map((error) => error.toFixed(3))]);
}
