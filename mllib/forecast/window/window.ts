import type { Transformer } from '../../pipeline/model.js';
import { type Block, type Column, takeRows } from '../../table/block.js';
import type { Schema } from '../../table/schema.js';
import { Table } from '../../table/table.js';
import { dayOf } from '../history/calendar.js';
import {
  FIRST_INPUT,
  isLabelled,
  joinNumbers,
  numbersAt,
  rowsWhere,
  TIME,
} from '../history/rows.js';
import { type Extent, encode, encodedWidth, extentsOf, mergeExtents } from './encoding.js';
import { backToRows, clocksOf, slotsOf, wholeDays, wholeDaysSchema } from './whole-days.js';

/** Single-target: an object is a row. Multi-target: an object is one series' whole day. */
export type Setting = 'st' | 'mt';

export const SETTINGS = ['st', 'mt'] as const;

/** Objects to forecast in one task. */
const QUERY_ROWS = 8192;

/** All that is learned from a window before any method sees it. */
interface Layout {
  extents: Extent[];
  /** The times of day, in the multi-target setting. */
  slots: number[] | undefined;
}

export function rowsOfDays(block: Block, from: number, to: number, labelled: boolean): Block[] {
  const times = numbersAt(block, TIME);
  const rows = rowsWhere(block, (row) => {
    const day = dayOf(times[row]);
    return day >= from && day <= to && (!labelled || isLabelled(block, row));
  });
  return rows.length > 0 ? [takeRows(block, rows)] : [];
}

export function objectsFrom(block: Block, { extents, slots }: Layout): Block {
  const size = encodedWidth(extents);
  const features: Column = { type: 'vector', size, values: encode(block, extents) };
  const encoded = { rows: block.rows, columns: [...block.columns, features] };
  return slots ? wholeDays(encoded, slots) : encoded;
}

/** The training objects of one fit, and the way to forecast other rows from a model of them. */
export class Window {
  /** The columns time, series, label, x0 to xN, and features. */
  readonly train: Table;
  /** The names x0 to xN. */
  readonly inputs: string[];
  readonly setting: Setting;
  readonly #layout: Layout;

  private constructor(rows: Table, layout: Layout) {
    const size = encodedWidth(layout.extents);
    const schema: Schema = [...rows.schema, { name: 'features', type: 'vector', size }];
    this.train = Table.fromBlocks(
      rows.blocks.map((block) => objectsFrom(block, layout)),
      layout.slots ? wholeDaysSchema(schema, layout.slots.length) : schema,
    ).cache();
    this.inputs = rows.schema.slice(FIRST_INPUT).map(({ name }) => name);
    this.setting = layout.slots ? 'mt' : 'st';
    this.#layout = layout;
  }

  /** The rows with targets from one day to another, of which there must be some. */
  static async of(table: Table, from: number, to: number, setting: Setting): Promise<Window> {
    const blocks = table.blocks.flatMap((block) => rowsOfDays(block, from, to, true));
    const parts = await blocks
      .map((block) => ({
        extents: extentsOf(block),
        clocks: setting === 'mt' ? clocksOf(block) : [],
      }))
      .collect();
    return new Window(Table.fromBlocks(blocks, table.schema), {
      extents: parts.map(({ extents }) => extents).reduce(mergeExtents),
      slots: setting === 'mt' ? slotsOf(parts.flatMap(({ clocks }) => clocks)) : undefined,
    });
  }

  /**
   * The numeric columns that the model adds for these rows, by name, row after row. The model never
   * sees their targets.
   */
  async forecast(model: Transformer, rows: Block): Promise<Map<string, Float64Array>> {
    const { slots } = this.#layout;
    const blocks = splitBlock(objectsFrom(rows, this.#layout));
    const queries = Table.fromBlocks(
      this.train.context.parallelize(blocks, blocks.length),
      this.train.schema,
    ).drop('label');
    const added = model.transform(queries).drop(queries.schema.map(({ name }) => name));
    const results = await added.blocks.collect();
    const columns = added.schema.map(({ name, type }, c) => {
      let values = joinNumbers(results.map((block) => numbersAt(block, c)));
      if (slots && type !== 'vector') values = repeatEach(values, slots.length);
      return [name, slots ? backToRows(values, rows, slots) : values] as const;
    });
    return new Map(columns);
  }
}

function repeatEach(values: Float64Array, times: number): Float64Array {
  return Float64Array.from({ length: values.length * times }, (_, i) => values[(i / times) | 0]);
}

function splitBlock(block: Block): Block[] {
  if (block.rows <= QUERY_ROWS) return [block];
  const rows = rowsWhere(block, () => true);
  return Array.from({ length: Math.ceil(block.rows / QUERY_ROWS) }, (_, i) =>
    takeRows(block, rows.slice(i * QUERY_ROWS, (i + 1) * QUERY_ROWS)),
  );
}
