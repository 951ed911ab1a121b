import { type Block, type Column, takeRows } from '../../../table/blocks.js';
import { type Schema, Table } from '../../../table/index.js';
import { DAY } from '../../feature/encoding/calendar.js';
import {
  encodedWidth,
  encodeMinMax,
  type FeatureSummary,
  mergeFeatureSummaries,
  summarizeFeature,
} from '../../feature/encoding/min-max-encoder.js';
import { joinColumns, joinRows } from '../../linalg/rows.js';
import type { Transformer } from '../../pipeline/model.js';
import { FIRST_FEATURE, isLabelled, joinBlocks, numbersAt, TIME } from '../history/rows.js';
import { indices } from '../statistics/descriptive.js';
import { backToRows, slotsOf, timesOfDay, wholeDays, wholeDaysSchema } from './whole-days.js';

/**
 * What one training example is: a row in the single-target setting ('st'), or one series' whole day
 * in the multi-target setting ('mt').
 */
export type Setting = 'st' | 'mt';

/** Both settings, in the order in which a backtest reports them. */
export const SETTINGS = ['st', 'mt'] as const;

/** The most examples that one task forecasts. */
const QUERY_ROWS = 8192;

/** What a model says of some rows, row after row. Only some models give more than a prediction. */
export interface Predictions extends Partial<Record<'lower' | 'upper' | 'unusual', Float64Array>> {
  prediction: Float64Array;
}

/** How rows are encoded. It is learned from the window before any method sees the rows. */
interface WindowLayout {
  extents: FeatureSummary[];
  /** The times of day, in the multi-target setting. */
  slots: number[] | undefined;
}

/**
 * A block's rows in a range of days, both ends included, as a list of one block or none. With
 * `labelled`, only rows that have their targets count.
 */
export function rowsOfDays(block: Block, from: number, to: number, labelled: boolean): Block[] {
  const times = numbersAt(block, TIME);
  const [start, end] = [from * DAY, (to + 1) * DAY];
  const rows = new Int32Array(block.rows);
  let kept = 0;
  for (let row = 0; row < block.rows; row++) {
    const time = times[row];
    if (time >= start && time < end && (!labelled || isLabelled(block, row))) rows[kept++] = row;
  }
  if (kept === 0) return [];
  return [kept === block.rows ? block : takeRows(block, rows.subarray(0, kept))];
}

/** Adds the features column. In the multi-target setting, each series' day becomes one row. */
export function encodeRows(block: Block, { extents, slots }: WindowLayout): Block {
  const size = encodedWidth(extents);
  const values = encodeMinMax(block.columns.slice(FIRST_FEATURE), block.rows, extents);
  const features: Column = { type: 'vector', size, values };
  const encoded = { rows: block.rows, columns: [...block.columns, features] };
  return slots ? wholeDays(encoded, slots) : encoded;
}

/** A partition's rows as one block, or none. A series' day may lie in several of its blocks. */
export function joinPartition(blocks: Iterable<Block>): Block[] {
  const all = [...blocks];
  return all.length > 0 ? [joinBlocks(all)] : [];
}

/** The training examples of one fit. It encodes the rows to forecast in the same way. */
export class TrainingWindow {
  /** The examples, with the columns time, series, label, x0 to xN, and features. */
  readonly train: Table;
  /** The names of the raw feature columns, x0 to xN. */
  readonly inputs: string[];
  readonly setting: Setting;
  readonly #layout: WindowLayout;

  private constructor(rows: Table, layout: WindowLayout) {
    const size = encodedWidth(layout.extents);
    const schema: Schema = [...rows.schema, { name: 'features', type: 'vector', size }];
    const blocks = layout.slots ? rows.blocks.mapPartitions(joinPartition) : rows.blocks;
    this.train = Table.fromBlocks(
      blocks.map((block) => encodeRows(block, layout)),
      layout.slots ? wholeDaysSchema(schema, layout.slots.length) : schema,
    );
    // Single rows are quickly encoded again, and a fit that reads them often caches its own columns.
    if (layout.slots) this.train.cache();
    this.inputs = rows.schema.slice(FIRST_FEATURE).map(({ name }) => name);
    this.setting = layout.slots ? 'mt' : 'st';
    this.#layout = layout;
  }

  /**
   * Makes the window of the labelled rows in a range of days. There must be at least one. For 'mt',
   * one series' rows of one day must lie in one partition.
   */
  static async of(
    table: Table,
    from: number,
    to: number,
    setting: Setting,
  ): Promise<TrainingWindow> {
    const blocks = table.blocks.flatMap((block) => rowsOfDays(block, from, to, true));
    const parts = await blocks
      .map((block) => ({
        extents: block.columns.slice(FIRST_FEATURE).map(summarizeFeature),
        clocks: setting === 'mt' ? timesOfDay(block) : [],
      }))
      .collect();
    return new TrainingWindow(Table.fromBlocks(blocks, table.schema), {
      extents: parts.map(({ extents }) => extents).reduce(mergeFeatureSummaries),
      slots: setting === 'mt' ? slotsOf(parts.flatMap(({ clocks }) => clocks)) : undefined,
    });
  }

  /** The numeric columns that the model adds for these rows. It never sees their targets. */
  async forecast(model: Transformer, rows: Block): Promise<Predictions> {
    const { slots } = this.#layout;
    const all = encodeRows(rows, this.#layout);
    const blocks = indices(0, all.rows / QUERY_ROWS).map((i) =>
      takeRows(all, indices(i * QUERY_ROWS, Math.min(all.rows, (i + 1) * QUERY_ROWS))),
    );
    const queries = Table.fromBlocks(
      this.train.context.parallelize(blocks, blocks.length),
      this.train.schema,
    ).drop('label');
    const added = model.transform(queries).drop(queries.schema.map(({ name }) => name));
    const results = await added.blocks.collect();
    const columns = added.schema.map(({ name, type }, c) => {
      let values = joinRows(results.map((block) => numbersAt(block, c)));
      if (slots && type !== 'vector')
        values = joinColumns(Array(slots.length).fill(values), values.length);
      return [name, slots ? backToRows(values, rows, slots) : values];
    });
    return Object.fromEntries(columns);
  }
}
