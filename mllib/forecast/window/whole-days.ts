// The multi-target setting: one object for each series and day.
import type { Block, Column } from '../../table/block.js';
import type { Field, Schema } from '../../table/schema.js';
import { DAY, dayOf, HOUR } from '../history/calendar.js';
import { groupRows, LABEL, numbersAt, SERIES, seriesOf, TIME } from '../history/rows.js';

/** Quarters of an hour. Data that is finer, or irregular, is averaged to hours. */
const MOST_SLOTS = 96;

const clockOf = (wall: number): number => wall - dayOf(wall) * DAY;

/** The distinct times of day, or enough of them to know that they are too many. */
export function clocksOf(block: Block): number[] {
  return [...new Set(numbersAt(block, TIME).map(clockOf))].slice(0, MOST_SLOTS + 1);
}

/** The times of day that a day's object has a place for, in order. */
export function slotsOf(clocks: number[]): number[] {
  const distinct = [...new Set(clocks)].sort((a, b) => a - b);
  if (distinct.length <= MOST_SLOTS) return distinct;
  return Array.from({ length: 24 }, (_, hour) => hour * HOUR);
}

/** The last slot that starts by this time, or the first. */
export function slotAt(slots: readonly number[], wall: number): number {
  const clock = clockOf(wall);
  let slot = slots.length - 1;
  while (slot > 0 && slots[slot] > clock) slot--;
  return slot;
}

/** The rows of each object. */
export function objectsOf(block: Block): number[][] {
  const [times, series] = [numbersAt(block, TIME), seriesOf(block)];
  return [...groupRows(block.rows, (row) => `${dayOf(times[row])} ${series[row]}`).values()];
}

/** Fills the empty slots of one object: on a line between their neighbours, level at the ends. */
function fillGaps(day: Float64Array, counts: Uint32Array, size: number): void {
  for (let slot = 0, before = -1; slot < counts.length; slot++) {
    if (counts[slot] > 0) {
      before = slot;
      continue;
    }
    let after = slot;
    while (after < counts.length && counts[after] === 0) after++;
    const from = before < 0 ? after : before;
    const to = after === counts.length ? before : after;
    const share = from === to ? 0 : (slot - from) / (to - from);
    for (let j = 0; j < size; j++) {
      const start = day[from * size + j];
      day[slot * size + j] = start + share * (day[to * size + j] - start);
    }
  }
}

/** A vector for each object, slot after slot. Rows that share a slot are averaged. */
function spread(
  column: Exclude<Column, { type: 'string' }>,
  objects: number[][],
  slotOfRow: Float64Array,
  slots: number,
): Column {
  const size = column.type === 'vector' ? column.size : 1;
  const values = new Float64Array(objects.length * slots * size);
  const counts = new Uint32Array(slots);
  for (const [i, rows] of objects.entries()) {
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

function commonest(texts: (string | null)[]): string | null {
  const groups = [...groupRows(texts.length, (i) => texts[i])].filter(([text]) => text !== null);
  return groups.sort((a, b) => b[1].length - a[1].length)[0]?.[0] ?? null;
}

/** A block of objects. Numbers become vectors over the slots; text becomes the day's commonest. */
export function wholeDays(block: Block, slots: readonly number[]): Block {
  const objects = objectsOf(block);
  const times = numbersAt(block, TIME);
  const slotOfRow = times.map((wall) => slotAt(slots, wall));
  const columns = block.columns.map((column, c): Column => {
    if (c === TIME) {
      const values = Float64Array.from(objects, ([row]) => dayOf(times[row]) * DAY + slots[0]);
      return { type: 'time', values };
    }
    if (column.type !== 'string') return spread(column, objects, slotOfRow, slots.length);
    const textOf = (rows: number[]): string | null =>
      c === SERIES ? column.values[rows[0]] : commonest(rows.map((row) => column.values[row]));
    return { type: 'string', values: objects.map(textOf) };
  });
  return { rows: objects.length, columns };
}

export function wholeDaysSchema(schema: Schema, slots: number): Schema {
  return schema.map((field, c): Field => {
    if (c < LABEL || field.type === 'string') return field;
    const size = slots * (field.type === 'vector' ? field.size : 1);
    return { name: field.name, type: 'vector', size };
  });
}

/** Hands each row the values of its slot in its object's vector. */
export function backToRows(vectors: Float64Array, block: Block, slots: number[]): Float64Array {
  const objects = objectsOf(block);
  const times = numbersAt(block, TIME);
  const size = vectors.length / objects.length / slots.length;
  const values = new Float64Array(block.rows * size);
  for (const [i, rows] of objects.entries()) {
    for (const row of rows) {
      const start = (i * slots.length + slotAt(slots, times[row])) * size;
      values.set(vectors.subarray(start, start + size), row * size);
    }
  }
  return values;
}
