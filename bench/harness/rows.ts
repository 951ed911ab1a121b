// The table: what is compared with what, and the ratio to reach.
import { boosting } from '../workloads/boosting.js';
import { dbscan3d, dbscan10d } from '../workloads/dbscan.js';
import { dencast } from '../workloads/dencast.js';
import { dencastPlants } from '../workloads/dencast-plants.js';
import { approximateSearch, exactSearch, searchQuality } from '../workloads/dencast-search.js';
import {
  csv,
  kMeans,
  kMeansOnBlobs,
  kMeansOnOneBlob,
  linear,
  mixture,
} from '../workloads/estimators.js';
import {
  type Example,
  exampleOfOneWindow,
  manualCommand,
  reviewErrors,
} from '../workloads/example.js';
import type { MatrixFile } from '../workloads/files.js';
import { h2oGroup, h2oJoin } from '../workloads/h2o.js';
import { logistic } from '../workloads/logistic.js';
import {
  csvQuery,
  joinQuery,
  jsonlQuery,
  parquetQuery,
  windowQuery,
} from '../workloads/queries.js';
import { RECORD_SHUFFLES } from '../workloads/records.js';
import * as rdd from '../workloads/shuffles.js';
import { help, smallQuery } from '../workloads/starts.js';
import { tpch } from '../workloads/tpch.js';
import {
  type Answer,
  type AnyWorkload,
  amount,
  type Review,
  type Timed,
  type Workload,
} from '../workloads/workload.js';
import type { System } from './systems.js';

/** Bounds on the other side's time divided by ours, and on that side's own time and memory. */
export type Target =
  | { atLeast: number; eachQueryAtLeast?: number }
  | { atMost: number; secondsBelow?: number; peakBytesBelow?: number };

export interface Row {
  /** WORKLOAD/SYSTEM. Either half selects it on the command line. */
  id: string;
  workload: AnyWorkload;
  ours: System;
  other: System;
  target: Target;
}

function row(workload: AnyWorkload, other: System, atLeast: number): Row {
  return { id: `${workload.name}/${other}`, workload, ours: 'ours', other, target: { atLeast } };
}

/** Polars is reported with no target. */
function queryRows(workload: Workload, againstDuckDb: number): Row[] {
  return [
    row(workload, 'duckdb', againstDuckDb),
    row(workload, 'polars', 0),
    row(workload, 'spark', 2),
  ];
}

export const SHUFFLES = [rdd.wordCount, rdd.reduceByKey, rdd.join, rdd.sortByKey, rdd.pageRank];
/** The geometric means to reach against JVM Spark, and the least ratio of any workload. */
export const MEAN_TARGETS = [
  {
    title: 'the five RDD workloads from word count to PageRank',
    workloads: SHUFFLES,
    target: 1.5,
    least: 1,
  },
  { title: 'the four shuffles of readings', workloads: RECORD_SHUFFLES, target: 2, least: 1.4 },
];

/** Ours on a large input against ours on a smaller one. */
export interface Growth<Input extends object = object> {
  id: string;
  workload: Timed<Input> & Pick<Workload<Input>, 'title'>;
  /** The two sizes, as multiples of the workload's own. */
  scales: [small: number, large: number];
  target: Target;
  /** What the table calls the larger input. */
  size(input: Input): string;
  /** Judges one answer on its own, since the two inputs differ. */
  review(answer: Answer, input: Input): Review;
}

export const GROWTHS: Growth[] = [
  {
    // The paper's largest size, and a tenth of it.
    id: 'dencast-20m',
    workload: exampleOfOneWindow,
    scales: [1, 10],
    target: { atMost: 13, secondsBelow: 240, peakBytesBelow: 12e9 },
    size: ({ rows }: { rows: number }) => `${amount(rows)} training rows`,
    review: reviewErrors,
  },
  {
    id: 'dencast-approximate',
    workload: approximateSearch,
    scales: [1, 10],
    target: { atMost: 15 },
    size: ({ rows, width }: MatrixFile) => `${amount(rows)} × ${width}`,
    review: searchQuality,
  },
];

/** The most time and the most error that a whole command may have. */
export interface CommandTarget {
  seconds: number;
  rmse: number;
}

/** A whole run of the example. */
export interface CommandRow {
  id: string;
  workload: Example;
  target?: CommandTarget;
}

export const COMMANDS: CommandRow[] = [
  {
    id: 'manual/dencast',
    workload: manualCommand('dencast'),
    target: { seconds: 60, rmse: 17.56 },
  },
  { id: 'manual/dencast-learned', workload: manualCommand('dencast-learned') },
];

/** The fits that are spread over more workers and partitions. `times` brings each to 2 M rows. */
export const SPREAD_FITS: { workload: Workload<MatrixFile>; times: number }[] = [
  { workload: dencastPlants, times: 2 },
  { workload: dencast, times: 2 },
  { workload: kMeans, times: 1 },
];

export const ROWS: Row[] = [
  row(rdd.firstResult, 'pyspark', 10),
  { ...row(rdd.firstResult, 'pyspark', 10), id: 'first-result-cli/pyspark', ours: 'ours-cli' },
  row(smallQuery, 'duckdb-node', 0.4),
  row(help, 'node', 0.34),
  row(rdd.trivialJobs, 'spark', 10),
  ...SHUFFLES.map((workload) => row(workload, 'spark', workload === rdd.wordCount ? 1.5 : 1)),
  ...RECORD_SHUFFLES.map((workload) => row(workload, 'spark', 1.4)),
  ...SHUFFLES.map((workload) => row(workload, 'pyspark', 5)),
  row(kMeans, 'spark', 5),
  row(kMeans, 'sklearn', 1.2),
  row(kMeansOnBlobs, 'faiss', 1),
  row(kMeansOnOneBlob, 'faiss', 0),
  row(linear, 'spark', 3),
  row(logistic, 'spark', 3),
  row(logistic, 'sklearn', 1),
  row(mixture, 'spark', 3),
  row(boosting, 'lightgbm', 0.77),
  row(boosting, 'spark', 10),
  row(dbscan3d, 'sklearn', 5),
  row(dbscan10d, 'sklearn', 5),
  row(csv, 'spark', 1.5),
  ...queryRows(csvQuery, 0.8),
  ...queryRows(parquetQuery, 0.25),
  ...queryRows(jsonlQuery, 0.4),
  ...queryRows(joinQuery, 0.8),
  row(windowQuery, 'duckdb', 0.5),
  ...[h2oGroup, h2oJoin].flatMap((workload) => [
    row(workload, 'duckdb', 0.4),
    row(workload, 'polars', 0),
    row(workload, 'spark', 0),
  ]),
  { ...row(tpch, 'duckdb', 0), target: { atLeast: 1 / 3, eachQueryAtLeast: 1 / 6 } },
  row(tpch, 'polars', 0),
  row(tpch, 'spark', 2),
  row(dencastPlants, 'spark', 30),
  row(dencast, 'spark', 20),
  row(exactSearch, 'numpy', 0.34),
  row(dencastPlants, 'one-core', 1.8),
  row(kMeans, 'one-core', 1.8),
  { ...row(dencastPlants, 'ssh', 0), target: { atMost: 1.25 } },
];

/** The rows against Spark that the README quotes. The time budget does not cut their first three runs. */
export const HEADLINES = new Set([
  'first-result/pyspark',
  ...[...SHUFFLES, ...RECORD_SHUFFLES, tpch, dencastPlants].map(({ name }) => `${name}/spark`),
]);
