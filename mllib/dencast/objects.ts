// Turns a table's rows into what the paper calls objects: scaled features, followed by scaled
// targets.

import { type Block, takeColumns, valuesPerRow } from '../../table/blocks.js';
import type { Field, Table } from '../../table/index.js';
import type { CacheScope } from '../core/cache-scope.js';
import { findNumericColumn, finiteAt } from '../core/numeric-columns.js';
import { joinColumns } from '../linalg/rows.js';
import { realSpread } from '../linalg/spread.js';
import type { PointSet } from '../neighbors/points.js';
import { firstRowIdsOf, zipWithRowIds } from '../neighbors/row-ids.js';
import { type ColumnRanges, emptyRanges, extendRanges } from './column-ranges.js';
import type { Settings } from './options.js';
import {
  addCategories,
  type Category,
  encodeTargets,
  isCategorical,
  type Target,
  targetOf,
} from './target.js';

/** A value is scaled to `(value - low) / span`. */
export interface Scale {
  low: Float64Array;
  span: Float64Array;
}

/** How rows map to objects, and how predicted targets map back. */
export interface Space {
  features: Scale;
  /** This scale has no dimensions when there is no target. */
  targets: Scale;
  target: Target | undefined;
  /** The training rows' mean target, in its own unit. */
  mean: Float64Array;
}

interface PartitionSummary {
  rows: number;
  ranges: ColumnRanges[];
  categories: Category[];
  /** The sum of each target or, for a categorical target, the number of rows in each category. */
  sums: number[];
}

/**
 * Counts and checks one partition's rows, and measures their ranges. `fields` are the features, and
 * then the label if there is one.
 */
export function summarizePartition(blocks: Iterable<Block>, fields: Field[]): PartitionSummary {
  const label = fields.at(1);
  const categorical = label !== undefined && isCategorical(label);
  const ranges = fields
    .slice(0, categorical ? 1 : 2)
    .map((field) => emptyRanges(valuesPerRow([field])));
  const seen = new Set<Category>();
  const categoryCounts = new Map<unknown, number>();
  const sums = new Array<number>(label ? valuesPerRow([label]) : 0).fill(0);
  let rows = 0;
  for (const block of blocks) {
    rows += block.rows;
    for (const [i, range] of ranges.entries()) {
      extendRanges(range, finiteAt(block, { index: i, name: fields[i].name }));
    }
    if (!label) continue;
    const { values } = block.columns[1];
    if (categorical) {
      addCategories(seen, values, label.name);
      for (const value of values) categoryCounts.set(value, (categoryCounts.get(value) ?? 0) + 1);
    } else for (let i = 0; i < values.length; i++) sums[i % sums.length] += values[i] as number;
  }
  return {
    rows,
    ranges,
    categories: [...seen],
    sums: categorical ? [...categoryCounts.values()] : sums,
  };
}

function unscaled(dims: number): Scale {
  return { low: new Float64Array(dims), span: new Float64Array(dims).fill(1) };
}

/** A constant column gets an infinite span, so it is 0 in the rows to predict too. */
function scaleOf(summaries: PartitionSummary[], column: number): Scale {
  const whole = emptyRanges(summaries[0].ranges[column].low.length);
  for (const { ranges } of summaries)
    extendRanges(extendRanges(whole, ranges[column].low), ranges[column].high);
  return {
    low: whole.low,
    span: whole.high.map((high, j) => realSpread(high - whole.low[j], high) || Infinity),
  };
}

function spaceOf(summaries: PartitionSummary[], [features, label]: Field[], scale: boolean): Space {
  const seen = new Set<Category>();
  for (const { categories } of summaries) if (label) addCategories(seen, categories, label.name);
  const target = label && targetOf(label, seen);
  const rows = summaries.reduce((total, summary) => total + summary.rows, 0);
  const mean = new Float64Array(target?.width ?? 0);
  for (const { sums, categories } of summaries) {
    for (const [j, sum] of sums.entries())
      mean[seen.size > 0 ? target.categories.indexOf(categories[j]) : j] += sum;
  }
  return {
    features: scale ? scaleOf(summaries, 0) : unscaled(valuesPerRow([features])),
    targets:
      scale && target && !isCategorical(target) ? scaleOf(summaries, 1) : unscaled(mean.length),
    target,
    mean: mean.map((sum) => sum / rows),
  };
}

/** Returns a scaled copy of row-major vectors. */
export function scaleRows(values: Float64Array, { low, span }: Scale): Float64Array {
  const scaled = new Float64Array(values.length);
  for (let at = 0; at < values.length; ) {
    for (let j = 0; j < low.length; j++, at++) scaled[at] = (values[at] - low[j]) / span[j];
  }
  return scaled;
}

/** Returns the objects of a block as a row-major matrix. */
export function scaleBlock({ rows, columns }: Block, space: Space): Float64Array {
  const parts = [scaleRows(columns[0].values as Float64Array, space.features)];
  if (space.target) parts.push(scaleRows(encodeTargets(space.target, columns[1]), space.targets));
  return joinColumns(parts, rows);
}

/** Reads the table once, to count, check and measure its rows. */
export async function readObjects(
  table: Table,
  options: Settings,
  scope: CacheScope,
): Promise<{ objects: PointSet; space: Space; firstIds: Int32Array }> {
  const columns = [findNumericColumn(table, options.featuresCol).index];
  if (options.labelCol !== undefined) {
    const label = table.schema[table.indexOf(options.labelCol)];
    columns.push(
      isCategorical(label) ? table.indexOf(label.name) : findNumericColumn(table, label.name).index,
    );
  }
  const fields = columns.map((index) => table.schema[index]);
  const blocks = scope.mapCached(table.blocks, (block) => takeColumns(block, columns));
  const summaries = await blocks
    .mapPartitions((own) => [summarizePartition(own, fields)])
    .collect();
  const firstRowIds = firstRowIdsOf(
    'Dencast',
    summaries.map(({ rows }) => rows),
  );
  const space = spaceOf(
    summaries.filter(({ rows }) => rows > 0),
    fields,
    options.scale,
  );
  const dims = space.features.low.length + space.targets.low.length;
  const scaled = blocks.map((block) => scaleBlock(block, space));
  return { objects: zipWithRowIds(scaled, dims, firstRowIds), space, firstIds: firstRowIds };
}
