// A table's rows as the paper's objects: features and targets side by side, scaled.
import type { Held } from '../graph/held.js';
import type { PointSet } from '../neighbors/points.js';
import { type Extent, emptyExtent, firstIds, numberPoints, widen } from '../neighbors/survey.js';
import { finiteAt, placeOf } from '../pipeline/columns.js';
import { type Block, takeColumns } from '../table/block.js';
import type { Field } from '../table/schema.js';
import type { Table } from '../table/table.js';
import type { Settings } from './options.js';
import {
  type Category,
  encodeTargets,
  isCategorical,
  noteCategories,
  type Target,
  targetOf,
} from './target.js';

/** A value is scaled to `(value - low) / span`. */
export interface Scale {
  low: Float64Array;
  span: Float64Array;
}

export interface Space {
  features: Scale;
  /** Of no dimensions when there is no target. */
  targets: Scale;
  target: Target | undefined;
  /** The training rows' mean target, in its own unit. */
  mean: Float64Array;
}

interface Survey {
  rows: number;
  extents: Extent[];
  categories: Category[];
  /** Of each target, or for categories the rows of each. */
  sums: number[];
}

export function widthOf(field: Field): number {
  return field.type === 'vector' ? field.size : 1;
}

/** `fields` are the features, and then the label if there is one. */
export function surveyBlocks(blocks: Iterable<Block>, fields: Field[]): Survey {
  const label = fields.at(1);
  const categorical = label !== undefined && isCategorical(label);
  const extents = fields.slice(0, categorical ? 1 : 2).map((field) => emptyExtent(widthOf(field)));
  const seen = new Set<Category>();
  const tally = new Map<unknown, number>();
  const sums = new Array<number>(label ? widthOf(label) : 0).fill(0);
  let rows = 0;
  for (const block of blocks) {
    rows += block.rows;
    for (const [i, extent] of extents.entries()) {
      widen(extent, finiteAt(block, { index: i, name: fields[i].name }));
    }
    if (!label) continue;
    const { values } = block.columns[1];
    if (categorical) {
      noteCategories(seen, values, label.name);
      for (const value of values) tally.set(value, (tally.get(value) ?? 0) + 1);
    } else for (let i = 0; i < values.length; i++) sums[i % sums.length] += values[i] as number;
  }
  return { rows, extents, categories: [...seen], sums: categorical ? [...tally.values()] : sums };
}

function unscaled(dims: number): Scale {
  return { low: new Float64Array(dims), span: new Float64Array(dims).fill(1) };
}

/** A constant column gets an infinite span, so it is 0 in the rows to predict too. */
function scaleOf(surveys: Survey[], column: number): Scale {
  const whole = emptyExtent(surveys[0].extents[column].low.length);
  for (const { extents } of surveys) widen(widen(whole, extents[column].low), extents[column].high);
  return { low: whole.low, span: whole.high.map((high, j) => high - whole.low[j] || Infinity) };
}

function spaceOf(surveys: Survey[], [features, label]: Field[], scale: boolean): Space {
  const seen = new Set<Category>();
  for (const { categories } of surveys) if (label) noteCategories(seen, categories, label.name);
  const target = label && targetOf(label, seen);
  const rows = surveys.reduce((total, survey) => total + survey.rows, 0);
  const mean = new Float64Array(target?.width ?? 0);
  for (const { sums, categories } of surveys) {
    for (const [j, sum] of sums.entries())
      mean[seen.size > 0 ? target.categories.indexOf(categories[j]) : j] += sum;
  }
  return {
    features: scale ? scaleOf(surveys, 0) : unscaled(widthOf(features)),
    targets:
      scale && target && !isCategorical(target) ? scaleOf(surveys, 1) : unscaled(mean.length),
    target,
    mean: mean.map((sum) => sum / rows),
  };
}

/** Writes scaled vectors into `out`, from `first` on, `stride` apart. */
export function scaleInto(
  out: Float64Array,
  first: number,
  stride: number,
  values: Float64Array,
  { low, span }: Scale,
): Float64Array {
  for (let from = 0, to = first; from < values.length; to += stride) {
    for (let j = 0; j < low.length; j++) out[to + j] = (values[from++] - low[j]) / span[j];
  }
  return out;
}

export function objectsIn(
  { rows, columns }: Block,
  { features, targets, target }: Space,
): Float64Array {
  const dims = features.low.length + targets.low.length;
  const out = scaleInto(
    new Float64Array(rows * dims),
    0,
    dims,
    columns[0].values as Float64Array,
    features,
  );
  return target
    ? scaleInto(out, features.low.length, dims, encodeTargets(target, columns[1]), targets)
    : out;
}

/** Reads the table once, to count, check and measure its rows. */
export async function readObjects(
  table: Table,
  options: Settings,
  held: Held,
): Promise<{ objects: PointSet; space: Space; firstIds: Int32Array }> {
  const columns = [placeOf(table, options.featuresCol).index];
  if (options.labelCol !== undefined) {
    const label = table.schema[table.indexOf(options.labelCol)];
    columns.push(
      isCategorical(label) ? table.indexOf(label.name) : placeOf(table, label.name).index,
    );
  }
  const fields = columns.map((index) => table.schema[index]);
  const blocks = held.reread(table.blocks, (block) => takeColumns(block, columns));
  const surveys = await blocks.mapPartitions((own) => [surveyBlocks(own, fields)]).collect();
  const firsts = firstIds(
    'Dencast',
    surveys.map(({ rows }) => rows),
  );
  const space = spaceOf(
    surveys.filter(({ rows }) => rows > 0),
    fields,
    options.scale,
  );
  const dims = space.features.low.length + space.targets.low.length;
  const scaled = blocks.map((block) => objectsIn(block, space));
  return {
    objects: { blocks: numberPoints(scaled, dims, firsts), count: firsts[surveys.length], dims },
    space,
    firstIds: firsts,
  };
}
