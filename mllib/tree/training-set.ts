// Checks a training table, chooses its bins from a sample, and turns it into shards of bin codes.
import type { RDD } from '../../rdd/index.js';
import { concatBy, DataError, positionsWhere } from '../../rdd/internal/common.js';
import type { Table } from '../../table/index.js';
import { CacheScope } from '../core/cache-scope.js';
import { type ColumnRef, noRows, noWeight } from '../core/numeric-columns.js';
import type { Classes } from '../feature/classes.js';
import {
  type ColumnTotals,
  mergeTotals as mergeColumnTotals,
} from '../feature/encoding/statistics.js';
import type { BinnedRows } from '../kernels/trees.js';
import { uniformAt } from '../linalg/random.js';
import { columnOf, takeVectors } from '../linalg/rows.js';
import { BinEncoder, categoricalBins, type FeatureBins, numericBins } from './bins.js';
import { type Chunk, readChunks } from './chunks.js';
import { weightedQuantile } from './leaf-quantiles.js';
import { type BoostingOptions, quantileOf } from './options.js';

/** The rows of one partition. The weights of those that are learned from have the mean 1 over all shards. */
export interface TrainingShard extends BinnedRows {
  /** Row-major, with a value for each target. A class is its position. */
  labels: Float64Array;
  /** Each held-out row's share of the weight of those, and 0 for the other rows. */
  heldOut?: Float64Array;
}

/** What boosting needs to know about all the rows. */
export interface TrainingSummary {
  rows: number;
  /** The rows that are not held out. */
  learnedRows: number;
  /** The number of classes, or 0 for a regression. */
  classes: number;
  bins: FeatureBins[];
  /** For each target: the best constant prediction, and the largest error that it leaves. */
  targets: { base: number; largestError: number }[];
}

interface Totals {
  rows: number;
  weight: number;
  heldRows: number;
  heldWeight: number;
  /** Each target's weighted sum, least value and greatest value. */
  labels: ColumnTotals[];
}

const MAX_BINS = 255;
const ROWS_PER_BIN = 32;
const SAMPLE_ROWS = 50_000;
const SAMPLE_VALUES = 2 ** 24;
/** A shard of fewer codes sums a level in less time than its task and its messages take. */
const SMALL_SHARD = 2 ** 25;
const LARGE_SHARD = 2 ** 26;

/**
 * Adding and then subtracting this rounds a number to a grid on which every sum up to `bound` is
 * exact. Exact sums do not depend on their order, so the shards may follow the number of cores.
 */
export function rounderFor(bound: number): number {
  return 3 * 2 ** Math.ceil(Math.log2(bound) + 1);
}

function totalsOf(
  { rows, labels, weights, heldOut }: Omit<Chunk, 'features'>,
  targets: number,
): Totals {
  const totals: Totals = {
    rows,
    weight: weights?.reduce((a, b) => a + b, 0) ?? rows,
    heldRows: heldOut?.filter((weight) => weight > 0).length ?? 0,
    heldWeight: heldOut?.reduce((a, b) => a + b, 0) ?? 0,
    labels: [],
  };
  for (let target = 0; target < targets; target++) {
    let [sum, min, max] = [0, Infinity, -Infinity];
    for (let row = 0; row < rows; row++) {
      const label = labels[row * targets + target];
      sum += weights ? weights[row] * label : label;
      min = Math.min(min, label);
      max = Math.max(max, label);
    }
    totals.labels.push({ count: rows, sum, min, max });
  }
  return totals;
}

function mergeTotals(a: Totals, b: Totals): Totals {
  const labels = a.labels.map((own, target) => mergeColumnTotals(own, b.labels[target]));
  return {
    rows: a.rows + b.rows,
    weight: a.weight + b.weight,
    heldRows: a.heldRows + b.heldRows,
    heldWeight: a.heldWeight + b.heldWeight,
    labels,
  };
}

function* sampleChunks(
  chunks: Iterable<Chunk>,
  draw: (row: number) => boolean,
): Generator<Chunk, void> {
  let first = 0;
  for (const { rows, features, labels, weights } of chunks) {
    const kept = positionsWhere(rows, (row) => draw(first + row));
    first += rows;
    const take = (values: Float64Array): Float64Array =>
      takeVectors(values, values.length / rows, kept);
    if (kept.length === 0) continue;
    yield {
      rows: kept.length,
      features: take(features),
      labels: take(labels),
      weights: weights && take(weights),
    };
  }
}

/** Bins a chunk's features, and scales its weights. */
export function encodeChunk(bins: FeatureBins[], totals: Totals, chunk: Chunk): TrainingShard {
  const codes = new Uint8Array(chunk.features.length);
  new BinEncoder(bins).encode(chunk.features, codes);
  const rounder = rounderFor(totals.rows);
  const mean = totals.weight / (totals.rows - totals.heldRows);
  return {
    width: bins.length,
    codes,
    labels: chunk.labels,
    weights: chunk.weights?.map((weight) => weight / mean + rounder - rounder),
    heldOut: chunk.heldOut?.map((weight) => weight / totals.heldWeight),
  };
}

/** Joins a partition's encoded chunks into its shard. */
export function joinChunks(width: number, chunks: Iterable<TrainingShard>): TrainingShard[] {
  const parts = [...chunks];
  const joined = (name: 'weights' | 'heldOut'): Float64Array | undefined =>
    parts[0]?.[name] && concatBy(Float64Array, parts, (part) => part[name] ?? new Float64Array(0));
  const codes = concatBy(Uint8Array, parts, (part) => part.codes);
  const labels = concatBy(Float64Array, parts, (part) => part.labels);
  return [{ width, codes, labels, weights: joined('weights'), heldOut: joined('heldOut') }];
}

function summarize(
  totals: Totals,
  sample: Chunk[],
  width: number,
  options: BoostingOptions,
): Omit<TrainingSummary, 'classes'> {
  const matrices = sample.map(({ features }) => features);
  const categorical = new Set(options.categoricalFeatures);
  // On few rows, more bins cost much time and buy no accuracy.
  const fitting = Math.min(
    MAX_BINS,
    Math.max(ROWS_PER_BIN, Math.floor(totals.rows / ROWS_PER_BIN)),
  );
  const bins = Array.from({ length: width }, (_, j) =>
    categorical.has(j)
      ? categoricalBins(columnOf(matrices, width, j), options.maxBins ?? MAX_BINS)
      : numericBins(columnOf(matrices, width, j), options.maxBins ?? fitting),
  );
  const quantile = quantileOf(options);
  const sampleQuantile = (target: number): number =>
    weightedQuantile(
      sample.flatMap(({ rows, labels, weights }) =>
        Array.from({ length: rows }, (_, row): [number, number] => [
          labels[row * totals.labels.length + target],
          weights ? weights[row] : 1,
        ]),
      ),
      quantile,
    );
  const targets = totals.labels.map(({ sum, min, max }, target) => {
    const centre = quantile > 0 ? sampleQuantile(target) : sum / totals.weight;
    const base = Math.min(max, Math.max(min, centre));
    return { base, largestError: Math.max(max - base, base - min) };
  });
  return { rows: totals.rows, learnedRows: totals.rows - totals.heldRows, bins, targets };
}

/** Makes four passes over the rows. The shards stay cached until `scope` ends. */
export async function binTrainingSet(
  estimator: string,
  table: Table,
  features: ColumnRef,
  options: BoostingOptions,
  scope: CacheScope,
  classes?: Classes,
): Promise<{ summary: TrainingSummary; shards: RDD<TrainingShard> }> {
  const { weightCol, seed } = options;
  using reading = new CacheScope();
  const { chunks, targets } = readChunks(table, features, options, reading, classes);
  const totals = await chunks
    .map((chunk) => totalsOf(chunk, targets))
    .fold(totalsOf({ rows: 0, labels: new Float64Array(0) }, targets), mergeTotals);
  if (totals.rows === 0) throw noRows(estimator);
  if (totals.weight + totals.heldWeight === 0) throw noWeight(weightCol);
  if (options.earlyStoppingRounds !== undefined && (totals.weight === 0 || totals.heldRows === 0)) {
    throw new DataError(
      `${estimator}: early stopping would hold out ${totals.heldRows} of ${totals.rows} rows, and needs ` +
        'some on either side. Change validationFraction or validationIndicatorCol.',
    );
  }
  const share = Math.min(SAMPLE_ROWS, SAMPLE_VALUES / features.width) / totals.rows;
  const sample = await (share >= 1
    ? chunks
    : chunks.mapPartitionsWithIndex((partition, own) =>
        sampleChunks(own, (row) => uniformAt(seed, partition, row) < share),
      )
  ).collect();
  const summary = {
    ...summarize(totals, sample, features.width, options),
    classes: classes?.values.length ?? 0,
  };

  const { bins } = summary;
  const cells = totals.rows * features.width;
  const wanted = Math.max(
    Math.min(table.context.defaultParallelism, Math.ceil(cells / SMALL_SHARD)),
    Math.ceil(cells / LARGE_SHARD),
  );
  // The rows are binned on every core, however few the shards are.
  const encoded = reading.cache(chunks.map(encodeChunk.bind(null, bins, totals)));
  await encoded.count();
  const shards = scope.cache(
    encoded.coalesce(wanted).mapPartitions(joinChunks.bind(null, bins.length)),
  );
  await shards.count();
  return { summary, shards };
}
