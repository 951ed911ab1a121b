// Counts the kinds of a column's cells for type inference. The counts of splits can be merged.

import {
  hasLeadingZero,
  isPlaceholder,
  losesDigits,
  parseBoolean,
  parseNumber,
  parseVector,
} from '../column/cell-text.js';
import { nanosIn } from '../time/format.js';
import {
  DATE_ORDERS,
  DAY,
  needsDateOrder,
  parseInterval,
  parseTime,
  splitClockRange,
} from '../time/parse.js';

/** A cell's file, as an index among the files read, and its byte offset in that file. */
export interface CellPosition {
  file: number;
  offset: number;
}

/** The number of cells of one kind, with the text and position of the first, for messages. */
export interface KindCount extends CellPosition {
  count: number;
  text: string;
}

/**
 * A cell is one of number, time, boolean, vector and text. The other kinds say more about it:
 * - identifier: digits that a number would not keep, such as 00123
 * - point, comma: a number only with that decimal mark
 * - ambiguousMark: a number whose value depends on the decimal mark, such as 1,234
 * - paddedMark: such a number that ends in a zero, such as 1.020
 * - hundreds: a whole number from 100 to 999
 * - dmy, mdy, ymd: a date in that order
 * - ambiguousOrder: a date whose value depends on the order, such as 01/02/2024
 * - clockRange: a time that ends like 09:00-09:15, as an interval does and a UTC offset may
 * - oddOffset: such a time whose end, such as -09:15, is not the UTC offset of any zone
 * - padded: two digits of which the first is a zero
 * - fineTime: a time that is finer than a millisecond
 * - quotedNumber: a number in a JSON string, which also counts as text
 * - quotedValue: a value in quotes that may have been meant as text
 * - certainText: text that cannot be a mistyped value, so one such cell makes its column text
 * - address: a number with points for thousands that is also an IPv4 address
 * - nested: a JSON object, or an array that is no vector
 * - listOfNulls: a JSON vector of which every element is missing
 * - ragged: a vector whose size differs from the first one's
 *
 * A placeholder such as a dash, a marker such as ?, and a word such as NA stand for missing values.
 * They are none of the five, and have no say in the type of a column that has other cells.
 */
export type CellKind =
  | ('number' | 'time' | 'boolean' | 'vector' | 'text')
  | ('identifier' | 'point' | 'comma' | 'ambiguousMark' | 'dmy' | 'mdy' | 'ymd' | 'ambiguousOrder')
  | ('paddedMark' | 'hundreds' | 'listOfNulls' | 'clockRange' | 'oddOffset')
  | ('padded' | 'fineTime' | 'quotedNumber' | 'quotedValue' | 'certainText' | 'nested' | 'ragged')
  | ('placeholder' | 'marker' | 'word' | 'address');

/** The counts of one column's cells by kind. `size` is the length of its first vector. */
export type CellStats = Partial<Record<CellKind, KindCount>> & { size?: number };

/** Adds one cell to the count of `kind`, and remembers the cell if it is the first. */
export function countKind(
  stats: CellStats,
  kind: CellKind,
  text: string,
  position: CellPosition,
): void {
  const counted = stats[kind];
  if (counted) counted.count++;
  else stats[kind] = { count: 1, text: text.slice(0, 80), ...position };
}

/** Returns the wall clock of a text in each of `DATE_ORDERS`, where that order fits. */
function wallsByOrder(text: string): (number | undefined)[] {
  const walls = DATE_ORDERS.map((order) => parseTime(text, order)?.wall);
  if (text.length < 24) return walls;
  // "05.03.2024 23:00 - 06.03.2024 00:00" lasts an hour in one order, and a month in the other.
  const isShort = DATE_ORDERS.map((order) => {
    const { start, end } = parseInterval(text, order) ?? {};
    return start && end && Math.abs(end.wall - start.wall) < DAY;
  });
  return isShort.includes(true) ? walls.map((wall, i) => (isShort[i] ? wall : undefined)) : walls;
}

/** Counts a text as a time, with the date orders that fit it, and returns whether it is one. */
export function countTime(stats: CellStats, text: string, position: CellPosition): boolean {
  const range = text.at(-6) === '-' ? splitClockRange(text) : undefined;
  const time = range?.start ?? text;
  if (needsDateOrder(time)) {
    const walls = wallsByOrder(time);
    const interpretations = new Set(walls.filter((wall) => wall !== undefined));
    if (interpretations.size === 0) return false;
    if (interpretations.size > 1) countKind(stats, 'ambiguousOrder', text, position);
    for (const [i, order] of DATE_ORDERS.entries()) {
      if (walls[i] !== undefined) countKind(stats, order, text, position);
    }
  } else if (!parseTime(time)) return false;
  countKind(stats, 'time', text, position);
  if (text.length > 20 && nanosIn(time) > 0) countKind(stats, 'fineTime', text, position);
  if (range) {
    countKind(stats, 'clockRange', text, position);
    if (range.endMinute > 12 * 60 || range.endMinute % 30 !== 0)
      countKind(stats, 'oddOffset', text, position);
  }
  return true;
}

/** Counts a vector, also as `ragged` if its size differs from that of the first. */
export function countVector(
  stats: CellStats,
  size: number,
  text: string,
  position: CellPosition,
): void {
  countKind(stats, 'vector', text, position);
  stats.size ??= size;
  if (size !== stats.size) countKind(stats, 'ragged', text, position);
}

const IPV4 = /^(25[0-5]|2[0-4]\d|1?\d?\d)(\.(25[0-5]|2[0-4]\d|1\d\d)){3}$/;

function countNumber(stats: CellStats, text: string, position: CellPosition): boolean {
  const point = parseNumber(text, '.', true);
  const comma = /[.,，．]/.test(text) ? parseNumber(text, ',', true) : point;
  if (point === undefined && comma === undefined) return false;
  countKind(stats, 'number', text, position);
  // 192.168.100.200 is also a number with points for thousands.
  if (point === undefined && IPV4.test(text)) countKind(stats, 'address', text, position);
  if (comma === undefined) countKind(stats, 'point', text, position);
  else if (point === undefined) countKind(stats, 'comma', text, position);
  else if (point !== comma) {
    countKind(stats, 'ambiguousMark', text, position);
    if (text.endsWith('0')) countKind(stats, 'paddedMark', text, position);
  } else if (text.length === 3 && point >= 100) countKind(stats, 'hundreds', text, position);
  else if (hasLeadingZero(text, true) || losesDigits(text))
    countKind(stats, 'identifier', text, position);
  else if (hasLeadingZero(text, false)) countKind(stats, 'padded', text, position);
  return true;
}

/** Classifies and counts a trimmed cell that is not missing. */
export function countCell(stats: CellStats, text: string, position: CellPosition): void {
  if (countNumber(stats, text, position) || countTime(stats, text, position)) return;
  if (isPlaceholder(text)) {
    countKind(stats, 'placeholder', text, position);
    return;
  }
  const vector = parseVector(text);
  if (vector) countVector(stats, vector.length, text, position);
  else countKind(stats, parseBoolean(text) === undefined ? 'text' : 'boolean', text, position);
}

/** Whether a trimmed cell is a number, date, boolean or vector, as opposed to mere text. */
export function isTypedValue(text: string): boolean {
  const stats: CellStats = {};
  countCell(stats, text, { file: 0, offset: 0 });
  return !stats.text && !stats.placeholder;
}

/** Whether a trimmed cell is a time in any order of dates. */
export function isTimeText(text: string): boolean {
  return countTime({}, text, { file: 0, offset: 0 });
}

/** Merges two parts of a column. `a` must come first in the input, as its examples are kept. */
export function mergeCellStats(a: CellStats, b: CellStats): CellStats {
  const sum = { ...b, ...a };
  for (const kind of Object.keys(sum) as (CellKind | 'size')[]) {
    if (kind !== 'size' && a[kind] && b[kind]) {
      sum[kind] = { ...a[kind], count: a[kind].count + b[kind].count };
    }
  }
  if (a.vector && b.vector && a.size !== b.size) sum.ragged ??= b.vector;
  return sum;
}
