// The evidence that cells give about their column's type. Tallies of parts of a file add up.
import { needsOrder, parseTime } from '../../time/parse.js';
import { DATE_ORDERS } from '../options.js';
import { losesDigits, parseBoolean, parseNumber, parseVector } from './values.js';

/** Where a cell is: the position of its file among those read, and its offset there. */
export interface Place {
  file: number;
  offset: number;
}

/** How often a kind of cell was seen, and the first of them. */
export interface Seen extends Place {
  count: number;
  text: string;
}

/**
 * A cell is one of number, time, boolean, vector and text. The other kinds say more about it:
 * - code: digits that a number would not keep, such as 00123
 * - point, comma: a number only with that decimal mark; either: another number with each
 * - dmy, mdy, ymd: a date in that order; unordered: another date in another order
 * - spelled: a number in a JSON string, which also counts as text
 * - ragged: a vector whose size differs from the first one's
 */
export type Kind =
  | ('number' | 'time' | 'boolean' | 'vector' | 'text')
  | ('code' | 'point' | 'comma' | 'either' | 'dmy' | 'mdy' | 'ymd' | 'unordered')
  | ('spelled' | 'ragged');

export type Tally = Partial<Record<Kind, Seen>> & { size?: number };

/** Counts one cell of a kind. */
export function see(tally: Tally, kind: Kind, text: string, place: Place): void {
  const seen = tally[kind];
  if (seen) seen.count++;
  else tally[kind] = { count: 1, text: text.slice(0, 80), ...place };
}

/** Counts a date, and says whether the text is one. */
export function seeTime(tally: Tally, text: string, place: Place): boolean {
  if (needsOrder(text)) {
    const walls = DATE_ORDERS.map((order) => parseTime(text, order)?.wall);
    const readings = new Set(walls.filter((wall) => wall !== undefined));
    if (readings.size === 0) return false;
    if (readings.size > 1) see(tally, 'unordered', text, place);
    for (const [i, order] of DATE_ORDERS.entries()) {
      if (walls[i] !== undefined) see(tally, order, text, place);
    }
  } else if (!parseTime(text)) return false;
  see(tally, 'time', text, place);
  return true;
}

/** Counts a vector of some size. */
export function seeVector(tally: Tally, size: number, text: string, place: Place): void {
  see(tally, 'vector', text, place);
  tally.size ??= size;
  if (size !== tally.size) see(tally, 'ragged', text, place);
}

function seeNumber(tally: Tally, text: string, place: Place): boolean {
  const point = parseNumber(text, '.', true);
  const comma = /[.,，．]/.test(text) ? parseNumber(text, ',', true) : point;
  if (point === undefined && comma === undefined) return false;
  see(tally, 'number', text, place);
  if (comma === undefined) see(tally, 'point', text, place);
  else if (point === undefined) see(tally, 'comma', text, place);
  else if (point !== comma) see(tally, 'either', text, place);
  else if (/^0\d{2,}$/.test(text) || losesDigits(text)) see(tally, 'code', text, place);
  return true;
}

/** Counts a trimmed cell that is not missing. */
export function seeCell(tally: Tally, text: string, place: Place): void {
  if (seeNumber(tally, text, place) || seeTime(tally, text, place)) return;
  const vector = parseVector(text);
  if (vector) seeVector(tally, vector.length, text, place);
  else see(tally, parseBoolean(text) === undefined ? 'text' : 'boolean', text, place);
}

/** Whether a trimmed cell is a number, date, boolean or vector, as opposed to mere text. */
export function isValue(text: string): boolean {
  const tally: Tally = {};
  seeCell(tally, text, { file: 0, offset: 0 });
  return !tally.text;
}

/** The tally of `a`'s cells followed by `b`'s. */
export function addTallies(a: Tally, b: Tally): Tally {
  const sum = { ...b, ...a };
  for (const kind of Object.keys(sum) as (Kind | 'size')[]) {
    if (kind !== 'size' && a[kind] && b[kind]) {
      sum[kind] = { ...a[kind], count: a[kind].count + b[kind].count };
    }
  }
  if (a.vector && b.vector && a.size !== b.size) sum.ragged ??= b.vector;
  return sum;
}
