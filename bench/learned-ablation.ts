// Prints the error of dencast-learned with one part changed at a time, as a share of the whole
// method's. docs/algorithms.md sums it up.
//
//   npx tsx bench/learned-ablation.ts FOLDER
//
// FOLDER holds the files named below.
import { join } from 'node:path';
import { Context, type RDD } from 'rdd-ts';
import { KMeans, LearnedDencastModel, readTable, simulatePlants, Table } from 'rdd-ts/mllib';
import { CacheScope } from '#mllib/core/cache-scope.js';
import { collectCentres, type LabelledObjects } from '#mllib/dencast/learned/centres.js';
import { findClusters, type LearnedObjects, learnObjects } from '#mllib/dencast/learned/fit.js';
import { RULES } from '#mllib/dencast/learned/options.js';
import { SMOOTHING, type Smoothing } from '#mllib/dencast/learned/predict.js';
import { withHistory } from '#mllib/forecast/history/history.js';
import { joinBlocks } from '#mllib/forecast/history/rows.js';
import { labelledDays } from '#mllib/forecast/history/summary.js';
import { type DayScore, meanError, scoreForecast } from '#mllib/forecast/scoring/score.js';
import { sumOf } from '#mllib/forecast/statistics/descriptive.js';
import { rowsOfDays, TrainingWindow } from '#mllib/forecast/window/window.js';
import { runWindowJobs } from '#mllib/forecast/window/window-jobs.js';
import { nearestCentres } from '#mllib/kernels/nearest.js';
import { checkOptions } from '#rdd/common/option-rules.js';

const WINDOW = 30;
const TEST_DAYS = 30;

const words = (text: string): string[] => text.split(' ');

const SETS = {
  bike: {
    file: 'bike-hour.csv',
    time: ['dteday', 'hr'],
    target: 'cnt',
    features: words(
      'season yr mnth hr holiday weekday workingday weathersit temp atemp hum windspeed',
    ),
  },
  wind: { file: 'wind-zone1.csv', target: 'TARGETVAR' },
  solar: { file: 'solar-3-plants.csv', target: 'POWER', series: 'ZONEID' },
  station: {
    file: 'pv-station.csv',
    target: 'power',
    features: words(
      'globalirrad directirrad temperature humidity windspeed winddirection pressure',
    ).map((name) => `nwp_${name}`),
  },
  load: { file: 'victoria-load.csv', target: 'Demand', features: words('Temperature Holiday') },
  oil: { file: 'transformer-oil.csv', target: 'OT' },
  plants: { file: undefined, target: 'power', series: 'plant' },
};

type Shards = RDD<LabelledObjects>;

/** The same objects in `k` clusters by k-means. */
async function byKMeans(shards: Shards, size: number, k: number): Promise<Shards> {
  const table = Table.fromBlocks(
    shards.map(({ ids, values }) => ({
      rows: ids.length,
      columns: [{ type: 'vector' as const, size, values }],
    })),
    [{ name: 'features', type: 'vector', size }],
  );
  const centres = Float64Array.from((await new KMeans({ k }).fit(table)).clusterCenters.flat());
  return shards.map((shard) => ({
    ...shard,
    labels: nearestCentres(shard.values, centres, size).labels,
  }));
}

/** Each variant's score on the last day of `rows`, with its centres for each training row. */
async function scoreVariants(rows: Table, day: number): Promise<Record<string, DayScore>> {
  const test = joinBlocks(
    await rows.blocks.flatMap((block) => rowsOfDays(block, day, day, true)).collect(),
  );
  const window = await TrainingWindow.of(rows, day - WINDOW, day - 1, 'st');
  const given = { inputCols: window.inputs, seriesCol: 'series', timeCol: 'time' };
  const options = checkOptions('bench', given, RULES);
  using scope = new CacheScope();
  const learned = await learnObjects(window.train, options, scope);
  const equal = await learnObjects(window.train, options, scope, 0);
  const { labelled, summary } = await findClusters(learned, 0, scope);
  const { clusters, noise } = summary;
  const { dims } = learned.objects;
  const score = async (
    shards: Shards,
    changes: Partial<Smoothing> = {},
    of: LearnedObjects = learned,
  ): Promise<DayScore> => {
    const { inputs, shape, space, height } = of;
    const centres = await collectCentres(space, height, shards);
    const smoothing = { ...SMOOTHING, ...changes };
    const state = {
      inputs,
      shape,
      space,
      centres,
      smoothing,
      summary,
      predictionCol: 'prediction',
    };
    const columns = await window.forecast(new LearnedDencastModel(state), test);
    const clusters = centres.sizes.length / summary.rows;
    return scoreForecast({ ...columns, clusters }, test, { ranges: [1] });
  };
  return {
    'the whole method': await score(labelled),
    'equal scales, not learned': await score(
      (await findClusters(equal, 0, scope)).labelled,
      {},
      equal,
    ),
    'k-means in the same space, with as many centres': await score(
      await byKMeans(labelled, dims, clusters + noise),
    ),
    'the kernel over rows, with no clusters': await score(
      labelled.map((shard) => ({ ...shard, labels: shard.ids })),
    ),
    "propagation to the paper's rate of 0.05": await score(
      (await findClusters(learned, 0, scope, { maxRounds: Infinity })).labelled,
    ),
    'noise left out, as in the paper': await score(
      (await findClusters(learned, 0, scope, { maxNoise: 0 })).labelled,
    ),
    'no slope': await score(labelled, { ridge: 1e12 }),
    "the nearest cluster's mean": await score(labelled, { neighbors: 1 }),
  };
}

const [folder] = process.argv.slice(2);
if (!folder) throw new Error('Give the folder of the data sets.');
await using sc = await Context.start();
const results: Record<string, DayScore>[][] = [];
for (const { file, ...columns } of Object.values(SETS)) {
  const table = file ? await readTable(sc, join(folder, file)) : simulatePlants(sc);
  const byDay = await withHistory(table, columns, false, (history) => {
    const days = labelledDays(history.survey).slice(WINDOW);
    // A step of whole weeks would test one weekday only.
    const step = Math.floor(days.length / TEST_DAYS);
    const jobs = Array.from(
      { length: TEST_DAYS },
      (_, i) => days[i * (step % 7 ? step : step - 1)],
    );
    return runWindowJobs(
      history,
      jobs.map((day) => ({ from: day - WINDOW, to: day })),
      (own, { to }) => scoreVariants(own, to),
    );
  });
  results.push(byDay);
}

const names = Object.keys(results[0][0]);
const header = ['', ...Object.keys(SETS), 'geometric mean', 'centres / rows'];
const lines = names.map((name) => {
  const errorOf = (days: Record<string, DayScore>[], of: string): number =>
    meanError(days.map((day) => day[of]));
  const shares = results.map((days) => errorOf(days, name) / errorOf(days, names[0]));
  const mean = Math.exp(sumOf(shares, Math.log) / shares.length);
  const size = sumOf(results.flat(), (day) => day[name].clusters ?? 0) / results.flat().length;
  return [name, ...[...shares, mean, size].map((x) => x.toFixed(2))];
});
for (const row of [header, header.map(() => '---'), ...lines])
  console.log(`| ${row.join(' | ')} |`);
