// The multi-target setting: one example for each series and day.

import type { Block, Column } from '../../../table/blocks.js';
import type { Field, Schema } from '../../../table/index.js';
import { DAY, dayOf, HOUR } from '../../feature/encoding/calendar.js';
import { groupRows } from '../../linalg/group-rows.js';
import { takeVectors } from '../../linalg/rows.js';
import { LABEL, numbersAt, SERIES, seriesOf, TIME } from '../history/rows.js';
import { indices, interpolator } from '../statistics/descriptive.js';

/** The most slots in a day, one each quarter of an hour. Finer data is averaged to hours. */
const MOST_SLOTS = 96;

const timeOfDay = (wall: number): number => wall - dayOf(wall) * DAY;

/** The distinct times of day, or enough of them to know that they are too many. */
export function timesOfDay(block: Block): number[] {
  return [...new Set(numbersAt(block, TIME).map(timeOfDay))].slice(0, MOST_SLOTS + 1);
}

/** The times of day that a day's example has a slot for, in order. */
export function slotsOf(clocks: number[]): number[] {
  const distinct = [...new Set(clocks)].sort((a, b) => a - b);
  if (distinct.length <= MOST_SLOTS) return distinct;
  return Array.from({ length: 24 }, (_, hour) => hour * HOUR);
}

/** The last slot that starts by this time, or the first. */
export function slotAt(slots: readonly number[], wall: number): number {
  const clock = timeOfDay(wall);
  return slots.findLastIndex((start, slot) => start <= clock || slot === 0);
}

/** The row indices of each example, that is, of each series and day. */
export function rowsBySeriesAndDay(block: Block): number[][] {
  const [times, series] = [numbersAt(block, TIME), seriesOf(block)];
  return [...groupRows(block.rows, (row) => `${dayOf(times[row])} ${series[row]}`).values()];
}

/** Fills one example's empty slots by linear interpolation, and with the nearest value at the ends. */
function fillGaps(day: Float64Array, counts: Uint32Array, size: number): void {
  const known = indices(0, counts.length).filter((slot) => counts[slot] > 0);
  for (let j = 0; j < size && known.length < counts.length; j++) {
    const values = known.map((slot) => day[slot * size + j]);
    const valueAt = interpolator(known, values);
    for (const slot of counts.keys()) day[slot * size + j] = valueAt(slot);
  }
}

/** A vector for each example, slot after slot. Rows that share a slot are averaged. */
function toDayVectors(
  column: Exclude<Column, { type: 'string' }>,
  examples: number[][],
  slotOfRow: Float64Array,
  slots: number,
): Column {
  const size = column.type === 'vector' ? column.size : 1;
  const values = new Float64Array(examples.length * slots * size);
  const counts = new Uint32Array(slots);
  for (const [i, rows] of examples.entries()) {
    const day = values.subarray(i * slots * size, (i + 1) * slots * size);
    counts.fill(0);
    for (const row of rows) {
      const slot = slotOfRow[row];
      const count = ++counts[slot];
      for (let j = 0, at = slot * size; j < size; j++, at++) {
        day[at] += (column.values[row * size + j] - day[at]) / count;
      }
    }
    fillGaps(day, counts, size);
  }
  return { type: 'vector', size: slots * size, values };
}

function mostFrequent(texts: (string | null)[]): string | null {
  const groups = [...groupRows(texts.length, (i) => texts[i])].filter(([text]) => text !== null);
  return groups.sort((a, b) => b[1].length - a[1].length)[0]?.[0] ?? null;
}

/**
 * Makes one row of each series and day. Numbers become vectors over the slots, and text becomes the
 * most frequent value of the day.
 */
export function wholeDays(block: Block, slots: readonly number[]): Block {
  const examples = rowsBySeriesAndDay(block);
  const times = numbersAt(block, TIME);
  const slotOfRow = times.map((wall) => slotAt(slots, wall));
  const columns = block.columns.map((column, c): Column => {
    if (c === TIME) {
      const values = Float64Array.from(examples, ([row]) => dayOf(times[row]) * DAY + slots[0]);
      return { type: 'time', values };
    }
    if (column.type !== 'string') return toDayVectors(column, examples, slotOfRow, slots.length);
    const textOf = (rows: number[]): string | null =>
      c === SERIES ? column.values[rows[0]] : mostFrequent(rows.map((row) => column.values[row]));
    return { type: 'string', values: examples.map(textOf) };
  });
  return { rows: examples.length, columns };
}

/** The schema of the blocks that `wholeDays` makes. */
export function wholeDaysSchema(schema: Schema, slots: number): Schema {
  return schema.map((field, c): Field => {
    if (c < LABEL || field.type === 'string') return field;
    const size = slots * (field.type === 'vector' ? field.size : 1);
    return { name: field.name, type: 'vector', size };
  });
}

/** Hands each row the values of its slot in its example's vector. */
export function backToRows(vectors: Float64Array, block: Block, slots: number[]): Float64Array {
  const examples = rowsBySeriesAndDay(block);
  const times = numbersAt(block, TIME);
  const size = vectors.length / examples.length / slots.length;
  const slotOfRow = new Int32Array(block.rows);
  for (const [i, rows] of examples.entries()) {
    for (const row of rows) slotOfRow[row] = i * slots.length + slotAt(slots, times[row]);
  }
  return takeVectors(vectors, size, slotOfRow);
}
